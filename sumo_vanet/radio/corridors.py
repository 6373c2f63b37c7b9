"""Measuring what the connectivity formulas predict: whether vehicles link both ends of a stretch."""

from functools import cached_property

import numpy as np
import shapely

from sumo_vanet.common.arrays import Bools, Floats, Ints, expand_ranges
from sumo_vanet.radio.models import DISC, LinkModel
from sumo_vanet.roads.segments import Segments

# A member is (stretch, segment, direction, shift): a vehicle at `offset` on that segment stands
# `direction * offset + shift` metres from the stretch's middle.
_Member = tuple[int, int, int, float]


class Stretches:
    """Stretches of road at most two ranges long, one for each segment.

    On such a stretch any gap longer than the range must span the middle. So the nearest vehicle on
    each side of the middle decides whether the ends are linked. Unless links are discs, each vehicle must
    also hear the next, and the outermost ones the ends.
    """

    def __init__(
        self, members: list[_Member], segments: Segments, lengths: Floats, radio_range: float
    ) -> None:
        self._segments = segments
        table = np.array(sorted(members, key=lambda member: member[1]), dtype=float).reshape(-1, 4)
        self._stretch = table[:, 0].astype(np.int64)
        self._direction, self._shift = table[:, 2:].T
        self._segment = table[:, 1].astype(np.int64)
        self._first = np.searchsorted(table[:, 1], np.arange(len(lengths) + 1))
        self._lengths = lengths
        self._range = radio_range

    @property
    def exists(self) -> Bools:
        return np.isfinite(self._lengths)

    def linked(
        self, segment: Ints, offset: Floats, xy: Floats | None = None, links: LinkModel = DISC
    ) -> Bools:
        """Return, for each stretch, whether vehicles at these places link its ends."""
        first = self._first[segment]
        vehicle, member = expand_ranges(first, self._first[segment + 1] - first)
        position = self._direction[member] * offset[vehicle] + self._shift[member]
        nearest = np.repeat(np.where(self.exists, self._lengths / 2, np.inf), 2)
        np.minimum.at(nearest, 2 * self._stretch[member] + (position > 0), np.abs(position))
        linked = nearest[::2] + nearest[1::2] <= self._range
        if links == DISC or xy is None:
            return linked
        stretch, hopeful = self._stretch[member], np.flatnonzero(linked)
        within = linked[stretch] & (np.abs(position) < self._lengths[stretch] / 2)
        owner = np.concatenate([hopeful, stretch[within], hopeful])
        along = np.concatenate([-self._lengths[hopeful], position[within], self._lengths[hopeful]])
        order = np.lexsort((along, owner))
        points = np.concatenate([self._ends[0][hopeful], xy[vehicle[within]], self._ends[1][hopeful]])[order]
        hops = np.flatnonzero(np.diff(owner[order]) == 0)
        heard = links.hears(points[hops], points[hops + 1], np.full(len(hops), float(self._range)))
        linked[owner[order][hops[~heard]]] = False
        return linked

    @cached_property
    def _ends(self) -> list[Floats]:
        lengths, ends = self._segments.lengths[self._segment], []
        for side in (-0.5, 0.5):
            offset = (side * self._lengths[self._stretch] - self._shift) * self._direction
            holds = np.flatnonzero((offset >= -1e-3) & (offset <= lengths + 1e-3))
            ends.append(np.zeros((len(self._lengths), 2)))
            shares = np.clip(offset[holds] / lengths[holds], 0, 1)
            ends[-1][self._stretch[holds]] = self._segments.points_at(self._segment[holds], shares)
        return ends


def own_stretches(segments: Segments, radio_range: float) -> Stretches:
    """Each segment by itself: the counterpart of `p_connected`."""
    members = [(index, index, 1, -length / 2) for index, length in enumerate(segments.lengths.tolist())]
    return Stretches(members, segments, segments.lengths, radio_range)


def corridor_stretches(segments: Segments, radio_range: float) -> Stretches:
    """Two ranges of road around each segment, straight on at junctions: the counterpart of `p_corridor`.

    Near a dead end the corridor slides away from it. A road too short to hold one has none.
    """
    span = 2 * radio_range
    lengths = segments.lengths.tolist()
    onward = _straight_on(segments)
    members: list[_Member] = []
    spans = np.full(len(segments), np.nan)
    for index, length in enumerate(lengths):
        # Each entry is (segment, direction, where its offset 0 lies), measured from this segment's middle.
        along = [(index, 1, -length / 2)]
        seen = {index}
        reach, ends = [length / 2, length / 2], [2 * index, 2 * index + 1]
        while reach[0] + reach[1] < span - 1e-6 or any(ends[s] >= 0 and reach[s] < span / 2 for s in (0, 1)):
            side = int(ends[0] < 0 or (ends[1] >= 0 and reach[1] < reach[0]))
            if ends[side] < 0:
                break
            following, at_far_end = divmod(onward[ends[side]], 2)
            if following < 0 or following in seen:
                ends[side] = -1
                continue
            seen.add(following)
            sign = 2 * side - 1
            origin = sign * (reach[side] + at_far_end * lengths[following])
            along.append((following, -sign if at_far_end else sign, origin))
            reach[side] += lengths[following]
            ends[side] = 2 * following + 1 - at_far_end
        else:
            middle = max(0.0, span / 2 - reach[0]) - max(0.0, span / 2 - reach[1])
            members += [(index, segment, direction, origin - middle) for segment, direction, origin in along]
            spans[index] = span
    return Stretches(members, segments, spans, radio_range)


def _straight_on(segments: Segments) -> list[int]:
    """For end `2 * segment + side`, return the end at the same node that turns least, or -2."""
    every = np.arange(len(segments))
    near = np.minimum(20 / np.maximum(shapely.length(segments.lines), 1e-9), 0.5)
    away = np.stack(
        [
            segments.points_at(every, inner) - segments.points_at(every, end)
            for end, inner in ((0, near), (1, 1 - near))
        ],
        axis=1,
    ).reshape(-1, 2)
    away /= np.maximum(np.hypot(*away.T), 1e-9)[:, None]
    node = segments.nodes.ravel()
    by_node = np.argsort(node, kind="stable")
    end, place = expand_ranges(np.searchsorted(node[by_node], node), np.bincount(node)[node])
    other = by_node[place]
    end, other = end[end // 2 != other // 2], other[end // 2 != other // 2]
    order = np.lexsort(((away[end] * away[other]).sum(axis=1), end))
    with_choice, straightest = np.unique(end[order], return_index=True)
    onward = np.full(len(node), -2)
    onward[with_choice] = other[order][straightest]
    return onward.tolist()
