"""The paper's two baselines and our stronger PBS, which pick each operation as an RSU becomes free."""

import numpy as np

from sumo_vanet.common.arrays import Bools, Floats
from sumo_vanet.common.compiled import inner_kernel
from sumo_vanet.scheduling.problem import ScheduleProblem
from sumo_vanet.scheduling.request import Found, Weights
from sumo_vanet.scheduling.scoring import NEVER, duration, quality, stamp_at
from sumo_vanet.scheduling.snapshot_arrays import (
    BROADCAST,
    SLACK,
    UPLOAD,
    SnapshotArrays,
    Timetable,
    empty_timetable,
    item_operations,
)
from sumo_vanet.solving.search import Search

# Eq. 9's ε, which also makes a worthless broadcast that serves someone better than none.
_EPSILON = 1e-6


def pbs(problem: ScheduleProblem, weights: Weights, search: Search) -> Found:
    """Our strengthened PBS: cooperating RSUs take the operation with the highest benefit per second."""
    return Found([item_operations(problem.arrays, dispatched(problem.arrays, by_deadline=False))])


def paper_pbs(problem: ScheduleProblem, weights: Weights, search: Search) -> Found:
    """The paper's PBS: each RSU, as if it were alone, takes the operation with the highest benefit."""
    snapshot = problem.arrays
    # This weight undoes the division by an operation's seconds.
    weight = snapshot.upload_time / snapshot.broadcast_time
    timetable = dispatched(_isolated(snapshot), by_deadline=False, upload_weight=weight)
    return Found([item_operations(snapshot, timetable)])


def _isolated(snapshot: SnapshotArrays) -> SnapshotArrays:
    """Return the same pairs, with no item and no request common to two RSUs."""
    pairs = np.arange(len(snapshot.pair_item))
    ask_pair = np.repeat(pairs, np.diff(snapshot.first_ask))
    requests, request = np.unique(ask_pair * snapshot.requests + snapshot.ask_request, return_inverse=True)
    return snapshot._replace(
        requests=len(requests),
        stamps=snapshot.stamps[snapshot.pair_item],
        valid=snapshot.valid[snapshot.pair_item],
        pair_item=pairs,
        first_of_item=np.arange(len(pairs) + 1),
        pairs_by_item=pairs,
        ask_request=request.astype(np.uint32),
    )


def edf(problem: ScheduleProblem, weights: Weights, search: Search) -> Found:
    """Alternate uploads and broadcasts, each for the vehicle that leaves first."""
    return Found([item_operations(problem.arrays, dispatched(problem.arrays, by_deadline=True))])


def dispatched(snapshot: SnapshotArrays, *, by_deadline: bool, upload_weight: float = 1.0) -> Timetable:
    """`upload_weight` multiplies the benefit of uploads."""
    timetable, starts = empty_timetable(snapshot), np.full(2 * len(snapshot.pair_item), NEVER)
    _dispatch(
        snapshot,
        by_deadline,
        upload_weight,
        timetable,
        starts,
        np.zeros(snapshot.requests, bool),
        np.zeros(len(timetable.counts)),
    )
    return timetable


@inner_kernel
def _audience(snapshot: SnapshotArrays, pair: int, time: float, served: Bools) -> tuple[int, float]:
    """Return how many open requests a broadcast would serve (eq. 1), and when the first of them leaves."""
    count, deadline = 0, np.inf
    for ask in range(snapshot.first_ask[pair], snapshot.first_ask[pair + 1]):
        if (
            not served[snapshot.ask_request[ask]]
            and snapshot.ask_leaves[ask] >= time + snapshot.broadcast_time - SLACK
        ):
            count, deadline = count + 1, min(deadline, snapshot.ask_leaves[ask])
    return count, deadline


@inner_kernel
def benefit(
    snapshot: SnapshotArrays, operation: int, time: float, starts: Floats, served: Bools
) -> tuple[float, float]:
    """Return an operation's benefit (eqs. 8 and 9), and when the first vehicle that it concerns leaves."""
    pair = operation // 2
    item = snapshot.pair_item[pair]
    valid = snapshot.valid[item]
    if operation % 2 == BROADCAST:
        count, deadline = _audience(snapshot, pair, time, served)
        stamp = stamp_at(snapshot, item, time, starts) if count else -np.inf
        return (
            count * (quality(snapshot.decay, time - stamp, valid) + _EPSILON) if stamp > -np.inf else 0.0
        ), deadline
    if snapshot.first_copy[pair] == snapshot.first_copy[pair + 1]:
        return 0.0, np.inf
    stamp, freshest, deadline = stamp_at(snapshot, item, time, starts), -np.inf, np.inf
    for copy in range(snapshot.first_copy[pair], snapshot.first_copy[pair + 1]):
        if (
            snapshot.copy_stamp[copy] > stamp
            and snapshot.copy_leaves[copy] >= time + snapshot.upload_time - SLACK
        ):
            freshest, deadline = (
                max(freshest, snapshot.copy_stamp[copy]),
                min(deadline, snapshot.copy_leaves[copy]),
            )
    if freshest == -np.inf:
        return 0.0, np.inf
    askers = _EPSILON
    for place in range(snapshot.first_of_item[item], snapshot.first_of_item[item + 1]):
        askers += _audience(snapshot, snapshot.pairs_by_item[place], time, served)[0]
    gain = quality(snapshot.decay, time - freshest, valid) - quality(snapshot.decay, time - stamp, valid)
    return gain * askers, deadline


@inner_kernel
def _dispatch(
    snapshot: SnapshotArrays,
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
        for operation in range(2 * snapshot.first_pair[rsu], 2 * snapshot.first_pair[rsu + 1]):
            seconds = duration(snapshot, operation)
            if starts[operation] == NEVER and time + seconds <= snapshot.horizon + SLACK:
                gain, deadline = benefit(snapshot, operation, time, starts, served)
                gain *= upload_weight if operation % 2 == UPLOAD else 1.0
                out_of_turn = 0.0 if operation % 2 == due else 1.0
                rank = (out_of_turn, deadline, -gain) if by_deadline else (0.0, -gain / seconds, deadline)
                if gain > 0 and rank < lowest:
                    chosen, lowest = operation, rank
        if chosen < 0:
            free_at[rsu] = NEVER
            continue
        rows[rsu, counts[rsu]], starts[chosen], free_at[rsu] = chosen, time, time + duration(snapshot, chosen)
        counts[rsu] += 1
        if chosen % 2 == BROADCAST:
            for ask in range(snapshot.first_ask[chosen // 2], snapshot.first_ask[chosen // 2 + 1]):
                if snapshot.ask_leaves[ask] >= free_at[rsu] - SLACK:
                    served[snapshot.ask_request[ask]] = True
