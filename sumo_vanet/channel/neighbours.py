"""Sparse lists of each node's neighbours.

The map is cut into strips. With the nodes sorted by kind, strip and x, a node's neighbours of one kind in
one strip are a run of consecutive nodes. So a list needs no indices, and the loops over it are vectorised.
"""

from typing import NamedTuple

import numpy as np

from sumo_vanet.channel.nodes import Nodes
from sumo_vanet.common.arrays import Floats, Ints
from sumo_vanet.common.compiled import inner_kernel

#: A node's kind is 0 for a vehicle, and 1 for an RSU.
KINDS = 2


class Neighbours(NamedTuple):
    """Node a's run k is the nodes `start[a, k]` to `stop[a, k]`. Its links are numbered from `first[a, k]`.

    A run covers the square around a circle's slice, so it holds some nodes beyond the reach, and a itself.
    `slot` is the run that a node is in, as seen from a node in strip 0.
    """

    strip: Ints
    slot: Ints
    span: int
    start: Ints
    stop: Ints
    first: Ints
    size: int


def _strips(nodes: Nodes, height: float) -> Ints:
    north = nodes.xy[:, 1]
    return ((north - north.min(initial=np.inf)) // height).astype(np.int64)


def sorting_order(nodes: Nodes, height: float) -> Ints:
    """Return the order that `find_neighbours` needs, for strips of `height` metres."""
    return np.lexsort((nodes.keys, nodes.xy[:, 0], _strips(nodes, height), nodes.is_rsu))


def find_neighbours(nodes: Nodes, height: float, reach: Floats) -> Neighbours:
    """`reach[a, b]` is the metres up to which a node of kind a has neighbours of kind b."""
    strip, kind = _strips(nodes, height), nodes.is_rsu.astype(np.int64)
    east, north = (nodes.xy - nodes.xy.min(axis=0, initial=np.inf)).T
    kinds, strips = int(kind.max(initial=0)) + 1, int(strip.max(initial=0)) + 1
    span, width = min(int(reach[:kinds, :kinds].max() // height) + 1, strips - 1), east.max(initial=0) + 2
    other_kind, step = np.divmod(np.arange(kinds * (2 * span + 1)), 2 * span + 1)
    other_strip = strip[:, None] + step - span
    gap = np.abs(north[:, None] - (other_strip + 0.5) * height) - height / 2
    squared = reach[kind][:, other_kind] ** 2 - np.maximum(gap, 0) ** 2
    half, base = np.sqrt(np.maximum(squared, 0)) + 0.01, (other_kind * strips + other_strip) * width
    places = (kind * strips + strip) * width + east
    start = np.searchsorted(places, base + np.maximum(east[:, None] - half, -0.5))
    stop = np.searchsorted(places, base + np.minimum(east[:, None] + half, width - 1.5))
    stop = np.where((squared >= 0) & (other_strip >= 0) & (other_strip < strips), stop, start)
    ends = np.cumsum(stop - start).reshape(start.shape)
    slot = kind * (2 * span + 1) + strip + span
    return Neighbours(strip, slot, span, start, stop, ends - (stop - start), int(ends.max(initial=0)))


@inner_kernel
def link_between(neighbours: Neighbours, sender: int, receiver: int) -> int:
    """Return the link's number, or -1 if the receiver is not on the sender's list."""
    if abs(neighbours.strip[receiver] - neighbours.strip[sender]) > neighbours.span:
        return -1
    run = neighbours.slot[receiver] - neighbours.strip[sender]
    if not neighbours.start[sender, run] <= receiver < neighbours.stop[sender, run]:
        return -1
    return int(neighbours.first[sender, run] + receiver - neighbours.start[sender, run])
