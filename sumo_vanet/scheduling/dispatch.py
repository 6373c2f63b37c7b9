"""The paper's two baselines, which pick each operation as an RSU becomes free."""

import numpy as np

from sumo_vanet.common.arrays import Bools, Floats
from sumo_vanet.common.compiled import inner_kernel
from sumo_vanet.scheduling.board import (
    BROADCAST,
    SLACK,
    UPLOAD,
    Board,
    Timetable,
    empty_timetable,
    item_operations,
)
from sumo_vanet.scheduling.problem import ScheduleProblem
from sumo_vanet.scheduling.request import Found, Weights
from sumo_vanet.scheduling.scoring import NEVER, duration, quality, stamp_at
from sumo_vanet.solving.search import Search

# Eq. 9's ε, which also makes a worthless broadcast that serves someone better than none.
_EPSILON = 1e-6


def pbs(problem: ScheduleProblem, weights: Weights, search: Search) -> Found:
    """Take the operation with the highest benefit per second."""
    return Found([item_operations(problem.board, dispatched(problem.board, by_deadline=False))])


def edf(problem: ScheduleProblem, weights: Weights, search: Search) -> Found:
    """Alternate uploads and broadcasts, each for the vehicle that leaves first."""
    return Found([item_operations(problem.board, dispatched(problem.board, by_deadline=True))])


def dispatched(board: Board, *, by_deadline: bool, upload_weight: float = 1.0) -> Timetable:
    """`upload_weight` multiplies the benefit of uploads."""
    timetable, starts = empty_timetable(board), np.full(2 * len(board.pair_item), NEVER)
    _dispatch(
        board,
        by_deadline,
        upload_weight,
        timetable,
        starts,
        np.zeros(board.requests, bool),
        np.zeros(len(timetable.counts)),
    )
    return timetable


@inner_kernel
def _audience(board: Board, pair: int, time: float, served: Bools) -> tuple[int, float]:
    """Return how many open requests a broadcast would serve (eq. 1), and when the first of them leaves."""
    count, deadline = 0, np.inf
    for ask in range(board.first_ask[pair], board.first_ask[pair + 1]):
        if (
            not served[board.ask_request[ask]]
            and board.ask_leaves[ask] >= time + board.broadcast_time - SLACK
        ):
            count, deadline = count + 1, min(deadline, board.ask_leaves[ask])
    return count, deadline


@inner_kernel
def benefit(board: Board, operation: int, time: float, starts: Floats, served: Bools) -> tuple[float, float]:
    """Return an operation's benefit (eqs. 8 and 9), and when the first vehicle that it concerns leaves."""
    pair = operation // 2
    item = board.pair_item[pair]
    valid = board.valid[item]
    if operation % 2 == BROADCAST:
        count, deadline = _audience(board, pair, time, served)
        stamp = stamp_at(board, item, time, starts) if count else -np.inf
        return (
            count * (quality(board.decay, time - stamp, valid) + _EPSILON) if stamp > -np.inf else 0.0
        ), deadline
    if board.first_copy[pair] == board.first_copy[pair + 1]:
        return 0.0, np.inf
    stamp, freshest, deadline = stamp_at(board, item, time, starts), -np.inf, np.inf
    for copy in range(board.first_copy[pair], board.first_copy[pair + 1]):
        if board.copy_stamp[copy] > stamp and board.copy_leaves[copy] >= time + board.upload_time - SLACK:
            freshest, deadline = max(freshest, board.copy_stamp[copy]), min(deadline, board.copy_leaves[copy])
    if freshest == -np.inf:
        return 0.0, np.inf
    askers = _EPSILON
    for place in range(board.first_of_item[item], board.first_of_item[item + 1]):
        askers += _audience(board, board.pairs_by_item[place], time, served)[0]
    gain = quality(board.decay, time - freshest, valid) - quality(board.decay, time - stamp, valid)
    return gain * askers, deadline


@inner_kernel
def _dispatch(
    board: Board,
    by_deadline: bool,
    upload_weight: float,
    timetable: Timetable,
    starts: Floats,
    served: Bools,
    free_at: Floats,
) -> None:
    rows, counts = timetable
    while True:
        rsu, time = -1, NEVER
        for other in range(len(counts)):
            if free_at[other] < time:
                rsu, time = other, free_at[other]
        if rsu < 0:
            return
        due = 1 - rows[rsu, counts[rsu] - 1] % 2 if counts[rsu] else UPLOAD
        chosen, lowest = -1, (2.0, np.inf, np.inf)
        for operation in range(2 * board.first_pair[rsu], 2 * board.first_pair[rsu + 1]):
            seconds = duration(board, operation)
            if starts[operation] == NEVER and time + seconds <= board.horizon + SLACK:
                gain, deadline = benefit(board, operation, time, starts, served)
                gain *= upload_weight if operation % 2 == UPLOAD else 1.0
                out_of_turn = 0.0 if operation % 2 == due else 1.0
                rank = (out_of_turn, deadline, -gain) if by_deadline else (0.0, -gain / seconds, deadline)
                if gain > 0 and rank < lowest:
                    chosen, lowest = operation, rank
        if chosen < 0:
            free_at[rsu] = NEVER
            continue
        rows[rsu, counts[rsu]], starts[chosen], free_at[rsu] = chosen, time, time + duration(board, chosen)
        counts[rsu] += 1
        if chosen % 2 == BROADCAST:
            for ask in range(board.first_ask[chosen // 2], board.first_ask[chosen // 2 + 1]):
                if board.ask_leaves[ask] >= free_at[rsu] - SLACK:
                    served[board.ask_request[ask]] = True
