"""One timer for each node, in a binary heap that knows where each node is."""

from typing import NamedTuple

import numpy as np

from sumo_vanet.common.arrays import Floats, Ints
from sumo_vanet.common.compiled import lean_kernel


class Timers(NamedTuple):
    """`heap[0]` is the node that is due first. One without a timer is due at infinity, and in no `place`."""

    due: Floats
    heap: Ints
    place: Ints
    size: Ints


def no_timers(nodes: int) -> Timers:
    return Timers(
        np.full(nodes, np.inf), np.zeros(nodes, np.int64), np.full(nodes, -1), np.zeros(1, np.int64)
    )


@lean_kernel
def set_timer(timers: Timers, node: int, time: float) -> None:
    """Set, move or, with a `time` of infinity, cancel a node's timer."""
    due, heap, place, size = timers
    due[node], hole = time, place[node]
    if time == np.inf:
        if hole < 0:
            return
        size[0] -= 1
        place[node], node = -1, heap[size[0]]
        if hole == size[0]:
            return
    elif hole < 0:
        hole = size[0]
        size[0] += 1
    while hole and due[heap[(hole - 1) // 2]] > due[node]:
        heap[hole] = heap[(hole - 1) // 2]
        place[heap[hole]], hole = hole, (hole - 1) // 2
    while 2 * hole + 1 < size[0]:
        child = 2 * hole + 1
        if child + 1 < size[0] and due[heap[child + 1]] < due[heap[child]]:
            child += 1
        if due[heap[child]] >= due[node]:
            break
        heap[hole] = heap[child]
        place[heap[hole]], hole = hole, child
    heap[hole], place[node] = node, hole
