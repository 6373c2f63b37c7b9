"""Measuring what the connectivity formulas predict: whether vehicles link both ends of a stretch."""

import numpy as np
import shapely

from sumo_vanet.arrays import Bools, Floats, Ints, expand_ranges
from sumo_vanet.roads.segments import Segments

# A member is (stretch, segment, direction, shift): a vehicle at `offset` on that segment stands
# `direction * offset + shift` metres from the stretch's middle.
_Member = tuple[int, int, int, float]


class Stretches:
    """Stretches of road at most two ranges long, one for each segment.

    On such a stretch any gap longer than the range must span the middle. So the nearest vehicle on
    each side of the middle decides whether the ends are linked.
    """

    def __init__(self, members: list[_Member], lengths: Floats, radio_range: float) -> None:
        table = np.array(sorted(members, key=lambda member: member[1]), dtype=float).reshape(-1, 4)
        self._stretch = table[:, 0].astype(np.int64)
        self._direction, self._shift = table[:, 2:].T
        self._first = np.searchsorted(table[:, 1], np.arange(len(lengths) + 1))
        self._lengths = lengths
        self._range = radio_range

    @property
    def exists(self) -> Bools:
        return np.isfinite(self._lengths)

    def linked(self, segment: Ints, offset: Floats) -> Bools:
        """Return, for each stretch, whether vehicles at these places link its ends."""
        first = self._first[segment]
        vehicle, member = expand_ranges(first, self._first[segment + 1] - first)
        position = self._direction[member] * offset[vehicle] + self._shift[member]
        nearest = np.repeat(np.where(self.exists, self._lengths / 2, np.inf), 2)
        np.minimum.at(nearest, 2 * self._stretch[member] + (position > 0), np.abs(position))
        return nearest[::2] + nearest[1::2] <= self._range


def own_stretches(segments: Segments, radio_range: float) -> Stretches:
    """Each segment by itself: the counterpart of `p_connected`."""
    members = [(index, index, 1, -length / 2) for index, length in enumerate(segments.lengths.tolist())]
    return Stretches(members, segments.lengths, radio_range)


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
    return Stretches(members, spans, radio_range)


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
