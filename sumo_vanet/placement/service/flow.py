"""A max-flow from pieces of road to open RSUs that stays maximal as RSUs open and close.

Each change costs a local search instead of a whole max-flow, and can be taken back. An augmenting path
is followed RSU by RSU: each hands vehicles to the next over all the pieces that the two share.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sumo_vanet.common.arrays import Bools, Ints, Unsigned
from sumo_vanet.common.compiled import lean_kernel
from sumo_vanet.placement.service.coverage import Coverage

_END = 2**32 - 1
# The entries of `Flow.counters`.
_TOUCHED, _SEARCH, WORK = range(3)


class Flow(NamedTuple):
    """The open arcs of a piece form a list through `first_arc` and `next_arc`."""

    unserved: Ints
    first_arc: Unsigned
    next_arc: Unsigned
    row_of_arc: Unsigned
    served: NDArray[np.int32]
    load: Ints
    is_open: Bools
    # What `roll_back` restores, saved for each row when it first changes.
    saved_served: NDArray[np.int32]
    was_open: Bools
    is_touched: Bools
    touched: Ints
    # Scratch space of the searches.
    queue: Ints
    parent: Ints
    visited: Ints
    counters: Ints


def empty_flow(coverage: Coverage) -> Flow:
    arcs, rows = len(coverage.piece), len(coverage.limit)
    return Flow(
        unserved=coverage.supply.copy(),
        first_arc=np.full(len(coverage.supply), _END, np.uint32),
        next_arc=np.zeros(arcs, np.uint32),
        row_of_arc=np.zeros(arcs, np.uint32),
        served=np.zeros(arcs, np.int32),
        load=np.zeros(rows, np.int64),
        is_open=np.zeros(rows, bool),
        saved_served=np.zeros(arcs, np.int32),
        was_open=np.zeros(rows, bool),
        is_touched=np.zeros(rows, bool),
        touched=np.zeros(rows, np.int64),
        queue=np.zeros(rows, np.int64),
        parent=np.zeros(rows, np.int64),
        visited=np.zeros(rows, np.int64),
        counters=np.zeros(3, np.int64),
    )


@lean_kernel
def _touch(coverage: Coverage, flow: Flow, row: int) -> None:
    if not flow.is_touched[row]:
        flow.is_touched[row], flow.was_open[row] = True, flow.is_open[row]
        flow.touched[flow.counters[_TOUCHED]] = row
        flow.counters[_TOUCHED] += 1
        for arc in range(coverage.start[row], coverage.start[row + 1]):
            flow.saved_served[arc] = flow.served[arc]


@lean_kernel
def _toggle(coverage: Coverage, flow: Flow, row: int) -> None:
    """Add the row's arcs to their pieces' lists, or take them out."""
    first_arc, next_arc = flow.first_arc, flow.next_arc
    opening = flow.is_open[row] = not flow.is_open[row]
    flow.counters[WORK] += coverage.start[row + 1] - coverage.start[row] + 20
    for arc in range(coverage.start[row], coverage.start[row + 1]):
        piece = coverage.piece[arc]
        if opening:
            next_arc[arc], first_arc[piece], flow.row_of_arc[arc] = first_arc[piece], arc, row
        elif first_arc[piece] == arc:
            first_arc[piece] = next_arc[arc]
        else:
            before = first_arc[piece]
            while next_arc[before] != arc:
                before = next_arc[before]
            next_arc[before] = next_arc[arc]


@lean_kernel
def _hand_over(coverage: Coverage, flow: Flow, giver: int, taker: int, most: int, really: bool) -> int:
    """Move up to `most` from one open row to another, or only find out how much could move."""
    if really:
        _touch(coverage, flow, giver)
        _touch(coverage, flow, taker)
    served, next_arc, moved = flow.served, flow.next_arc, 0
    low, high = coverage.start[taker], coverage.start[taker + 1]
    flow.counters[WORK] += coverage.start[giver + 1] - coverage.start[giver]
    for arc in range(coverage.start[giver], coverage.start[giver + 1]):
        if served[arc]:
            other = flow.first_arc[coverage.piece[arc]]
            while other != _END and not low <= other < high:
                other = next_arc[other]
            if other != _END:
                part = min(served[arc], coverage.amount[other] - served[other], most - moved)
                moved += part
                if really:
                    served[arc] -= part
                    served[other] += part
                if moved == most:
                    break
    if really:
        flow.load[giver] -= moved
        flow.load[taker] += moved
    return moved


@lean_kernel
def take_unserved(coverage: Coverage, flow: Flow, row: int, most: int, really: bool) -> int:
    """Serve up to `most` of the unserved vehicles in the row's range, or only count them."""
    if really:
        _touch(coverage, flow, row)
    served, unserved, taken = flow.served, flow.unserved, 0
    flow.counters[WORK] += coverage.start[row + 1] - coverage.start[row]
    for arc in range(coverage.start[row], coverage.start[row + 1]):
        part = min(unserved[coverage.piece[arc]], coverage.amount[arc] - served[arc], most - taken)
        taken += part
        if really:
            served[arc] += part
            unserved[coverage.piece[arc]] -= part
        if taken == most:
            break
    if really:
        flow.load[row] += taken
    return taken


@lean_kernel
def _shift_along(coverage: Coverage, flow: Flow, root: int, end: int, most: int, inward: bool) -> int:
    """Move as much as fits, up to `most`, along the search tree between its root and `end`."""
    for really in (False, True):
        row = end
        while row != root and most:
            parent = flow.parent[row]
            giver, taker = (row, parent) if inward else (parent, row)
            most = _hand_over(coverage, flow, giver, taker, most, really)
            row = parent
    return most


@lean_kernel
def _rebalance(coverage: Coverage, flow: Flow, root: int, inward: bool) -> None:
    """Fill `root` from unserved vehicles (`inward`), or empty it into other rows' spare capacity.

    The flow was maximal before. So no path to unserved vehicles passes a row with spare capacity, and no
    path to spare capacity passes a row that reaches unserved vehicles: the search stops at both.
    """
    limit, load, served, queue, visited = coverage.limit, flow.load, flow.served, flow.queue, flow.visited
    search_again = True
    while search_again:
        search_again = False
        flow.counters[_SEARCH] += 1
        search = visited[root] = flow.counters[_SEARCH]
        queue[0], head, tail = root, 0, 1
        while head < tail:
            row = queue[head]
            head += 1
            wanted = limit[root] - load[root] if inward else load[root]
            unserved = take_unserved(coverage, flow, row, wanted if inward else 1, False)
            offered = unserved if inward else min(limit[row] - load[row], wanted) * (row != root)
            if offered:
                moved = _shift_along(coverage, flow, root, row, offered, inward)
                if inward:
                    take_unserved(coverage, flow, row, moved, True)
                if moved == wanted:
                    return
                # The tree's path was too narrow, but another may lead here.
                search_again |= moved < offered
                if moved < offered:
                    continue
            if not wanted or (unserved and not inward):
                continue
            flow.counters[WORK] += 2 * (coverage.start[row + 1] - coverage.start[row])
            for arc in range(coverage.start[row], coverage.start[row + 1]):
                if served[arc] < coverage.amount[arc] if inward else served[arc] > 0:
                    other = flow.first_arc[coverage.piece[arc]]
                    while other != _END:
                        neighbour = flow.row_of_arc[other]
                        if visited[neighbour] != search and (
                            served[other] > 0 and load[neighbour] == limit[neighbour]
                            if inward
                            else served[other] < coverage.amount[other]
                        ):
                            visited[neighbour], flow.parent[neighbour], queue[tail] = search, row, neighbour
                            tail += 1
                        other = flow.next_arc[other]


@lean_kernel
def open_rsu(coverage: Coverage, flow: Flow, candidate: int) -> int:
    """Open a closed candidate, and return how many more units are served."""
    gain = 0
    for row in range(candidate * coverage.surveys, (candidate + 1) * coverage.surveys):
        _touch(coverage, flow, row)
        _toggle(coverage, flow, row)
        _rebalance(coverage, flow, row, True)
        gain += flow.load[row]
    return gain


@lean_kernel
def close_rsu(coverage: Coverage, flow: Flow, candidate: int) -> int:
    """Close an open candidate, and return how many fewer units are served."""
    loss = 0
    for row in range(candidate * coverage.surveys, (candidate + 1) * coverage.surveys):
        _touch(coverage, flow, row)
        _toggle(coverage, flow, row)
        _rebalance(coverage, flow, row, False)
        loss += flow.load[row]
        flow.load[row] = 0
        for arc in range(coverage.start[row], coverage.start[row + 1]):
            flow.unserved[coverage.piece[arc]] += flow.served[arc]
            flow.served[arc] = 0
    return loss


@lean_kernel
def commit(flow: Flow) -> None:
    """Make the changes so far the state that `roll_back` returns to."""
    for index in range(flow.counters[_TOUCHED]):
        flow.is_touched[flow.touched[index]] = False
    flow.counters[_TOUCHED] = 0


@lean_kernel
def roll_back(coverage: Coverage, flow: Flow) -> None:
    """Take back every change since the last `commit`."""
    for index in range(flow.counters[_TOUCHED]):
        row = flow.touched[index]
        if flow.is_open[row] != flow.was_open[row]:
            _toggle(coverage, flow, row)
        load = 0
        for arc in range(coverage.start[row], coverage.start[row + 1]):
            flow.unserved[coverage.piece[arc]] += flow.served[arc] - flow.saved_served[arc]
            flow.served[arc] = flow.saved_served[arc]
            load += flow.served[arc]
        flow.load[row] = load
    commit(flow)
