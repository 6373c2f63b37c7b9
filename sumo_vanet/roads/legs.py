"""Segments as short straight legs, and exactly which part of each lies in a disc."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import scipy
import shapely

from sumo_vanet.common.arrays import Bools, Floats, Ints, expand_ranges
from sumo_vanet.roads.network import Geometries

#: Takes centres, points and ranges, one link to a row, and says which links exist.
Hears = Callable[[Floats, Floats, Floats], Bools]

# The metres of road that are heard or not as one.
_SHORT_LEG = 5.0


@dataclass(frozen=True)
class Legs:
    """Straight pieces of road. `weights` is what each carries, spread evenly along it.

    With `hears`, a disc holds only those legs whose middle its centre hears.
    """

    starts: Floats
    vectors: Floats
    weights: Floats
    hears: Hears | None = None

    @classmethod
    def along(
        cls, lines: Geometries, weights: Floats, max_length: float = 200.0, hears: Hears | None = None
    ) -> Self:
        """Cut the lines that have weight into legs, and share each line's weight by length."""
        loaded, max_length = lines[weights > 0], min(max_length, _SHORT_LEG) if hears else max_length
        points, line = shapely.get_coordinates(shapely.segmentize(loaded, max_length), return_index=True)
        vectors = np.diff(points, axis=0)
        lengths = np.hypot(*vectors.T)
        real = (line[1:] == line[:-1]) & (lengths > 1e-9)
        owner = line[:-1][real]
        share = lengths[real] / shapely.length(loaded)[owner]
        return cls(points[:-1][real], vectors[real], weights[weights > 0][owner] * share, hears)

    def __len__(self) -> int:
        return len(self.weights)

    @cached_property
    def middles(self) -> Floats:
        return self.starts + self.vectors / 2

    @cached_property
    def longest(self) -> float:
        return float(np.hypot(*self.vectors.T).max(initial=0))

    @cached_property
    def _tree(self) -> "scipy.spatial.cKDTree":
        return scipy.spatial.cKDTree(self.middles)

    def inside(self, centres: Floats, radii: Floats) -> tuple[Ints, Ints, Floats, Floats]:
        """Return (disc, leg, enter, leave) wherever a disc holds part of a leg, as fractions of the leg."""
        near = self._tree.query_ball_point(centres, radii + self.longest / 2) if len(centres) else []
        disc = np.repeat(np.arange(len(near)), [len(found) for found in near]).astype(np.int64)
        leg = np.concatenate([np.zeros(0), *near]).astype(np.int64)
        if self.hears:
            heard = self.hears(centres[disc], self.middles[leg], radii[disc])
            disc, leg = disc[heard], leg[heard]
        to_start, vector = self.starts[leg] - centres[disc], self.vectors[leg]
        squared_length = (vector**2).sum(axis=1)
        nearest = -(to_start * vector).sum(axis=1) / squared_length
        squared_miss = ((to_start + nearest[:, None] * vector) ** 2).sum(axis=1)
        half_chord = np.sqrt(np.maximum(radii[disc] ** 2 - squared_miss, 0) / squared_length)
        enter, leave = np.clip(nearest - half_chord, 0, 1), np.clip(nearest + half_chord, 0, 1)
        crossed = leave > enter
        return disc[crossed], leg[crossed], enter[crossed], leave[crossed]

    def zones(self, centres: Floats, radii: Floats) -> tuple[Floats, Ints, Ints]:
        """Group the road by the set of discs that cover it. Nothing is discretised.

        Returns
        -------
        weights, disc, zone
            The weight of each covered zone, then the pairs of a disc and a zone that it covers.
        """
        disc, leg, enter, leave = self.inside(centres, radii)
        event_leg, event_at = np.tile(leg, 2), np.concatenate([enter, leave])
        order = np.lexsort((event_at, event_leg))
        # Each disc toggles a random 63-bit tag, so the running XOR identifies the covering set.
        tags = np.random.default_rng(0).integers(1, 2**63, len(centres))
        covering = np.bitwise_xor.accumulate(np.tile(tags[disc], 2)[order])[:-1]
        weight = np.diff(event_at[order]) * self.weights[event_leg[order][:-1]]
        real = np.flatnonzero((covering != 0) & (weight > 0))
        _, first, zone_of = np.unique(covering[real], return_index=True, return_inverse=True)

        # One stretch of each zone is enough to tell which discs cover the zone.
        by_place = np.argsort(real[first])
        sample = real[first][by_place]
        opened, closed = np.argsort(order).reshape(2, -1)
        low, high = np.searchsorted(sample, opened), np.searchsorted(sample, closed)
        crossing, place = expand_ranges(low, high - low)
        return np.bincount(zone_of, weight[real]).astype(float), disc[crossing], by_place[place]
