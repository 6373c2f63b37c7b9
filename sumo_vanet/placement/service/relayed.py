"""Which sampled vehicles an RSU reaches, directly or through others."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import scipy

from sumo_vanet.common.arrays import Floats, Ints
from sumo_vanet.common.compiled import kernel
from sumo_vanet.radio.links import pairs_in_range, quick_tree
from sumo_vanet.radio.models import DISC, LinkModel
from sumo_vanet.roads.sightings import Sightings

_RSUS_AT_ONCE = 300


class Relayed:
    """Each sighting has a weight in mean vehicles. Two in one frame are linked within `relay_range`."""

    def __init__(
        self, sightings: Sightings, weights: Floats, hops: int, relay_range: float, links: LinkModel
    ) -> None:
        self.sightings, self.weights, self._hops = sightings, weights, hops
        self._relay_range, self._links, self._tree = relay_range, links, quick_tree(sightings.xy)

    @cached_property
    def _graph(self) -> tuple[Ints, Ints]:
        xy, size = self.sightings.xy, len(self.sightings)
        frames = self.sightings.each_frame() if self._hops > 1 else ()
        found = (pairs_in_range(xy[own], self._relay_range, self._links) + own.start for own in frames)
        pairs = np.concatenate([np.zeros((0, 2), np.int64), *found])
        graph = scipy.sparse.csr_array(
            (np.ones(pairs.size, bool), (pairs.ravel(), pairs[:, ::-1].ravel())), (size, size)
        )
        return graph.indptr.astype(np.int64), graph.indices.astype(np.int64)

    def _in_range(self, centres: Floats, radii: Floats) -> Iterator["scipy.sparse.csr_array"]:
        """Yield RSUs by sightings, some RSUs at a time."""
        for first in range(0, len(radii), _RSUS_AT_ONCE):
            xy, ranges = centres[first : first + _RSUS_AT_ONCE], radii[first : first + _RSUS_AT_ONCE]
            found = [np.zeros((2, 0), np.int64)]
            for radius in np.unique(ranges):
                own = np.flatnonzero(ranges == radius)
                near = quick_tree(xy[own]).sparse_distance_matrix(self._tree, radius, output_type="ndarray")
                found.append(np.stack([own[near["i"]], near["j"]]))
            rsu, seen = np.concatenate(found, axis=1)
            if self._links != DISC:
                heard = self._links.hears(xy[rsu], self.sightings.xy[seen], ranges[rsu])
                rsu, seen = rsu[heard], seen[heard]
            yield scipy.sparse.csr_array((np.ones(len(rsu), bool), (rsu, seen)), (len(xy), len(self.weights)))

    def reached(self, centres: Floats, radii: Floats, group: Ints | None = None) -> "scipy.sparse.csr_array":
        """Return RSUs by groups of sightings: the weight that each reaches. By default none are grouped."""
        group = np.arange(len(self.weights)) if group is None else group
        groups = int(group.max(initial=0)) + 1
        blocks = [scipy.sparse.csr_array((0, groups))]
        for direct in self._in_range(centres, radii):
            starts = direct.indptr.astype(np.int64), direct.indices.astype(np.int64)
            rows = _spread(*starts, *self._graph, self._hops, group, self.weights, groups)
            blocks.append(scipy.sparse.csr_array(rows, (direct.shape[0], groups)))
        return scipy.sparse.vstack(blocks, format="csr")

    def zones(self, centres: Floats, radii: Floats) -> tuple[Floats, Ints, Ints]:
        """Group the sightings by the set of RSUs that reach them, as `Legs.zones` does the road."""
        reached = self.reached(centres, radii)
        # Sums of random numbers below 2**40 are exact, and so identify the set.
        tags = np.random.default_rng(0).integers(1, 2**40, len(radii)).astype(float)
        covering = tags @ (reached > 0)
        real = np.flatnonzero(covering > 0)
        _, first, zone = np.unique(covering[real], return_index=True, return_inverse=True)
        return np.bincount(zone, self.weights[real]).astype(float), *_pairs(reached[:, real[first]])


def _pairs(matrix: "scipy.sparse.csr_array") -> tuple[Ints, Ints]:
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr)), matrix.indices.astype(np.int64)


@kernel
def _spread(
    first_direct: Ints,
    direct: Ints,
    first_link: Ints,
    linked: Ints,
    hops: int,
    group: Ints,
    weights: Floats,
    groups: int,
) -> tuple[Floats, Ints, Ints]:
    """Search outwards from each RSU's own vehicles. Return the sums by group as the parts of a CSR matrix."""
    rsus = len(first_direct) - 1
    seen_by, queue = np.full(len(weights), -1), np.empty(len(weights), np.int64)
    place_of, bounds = np.full(groups, -1), np.zeros(rsus + 1, np.int64)
    sums, columns, size = np.zeros(groups), np.zeros(groups, np.int64), 0
    for rsu in range(rsus):
        head = tail = 0
        for vehicle in direct[first_direct[rsu] : first_direct[rsu + 1]]:
            seen_by[vehicle], queue[tail], tail = rsu, vehicle, tail + 1
        for _ in range(hops - 1):
            ring_end = tail
            for place in range(head, ring_end):
                for link in range(first_link[queue[place]], first_link[queue[place] + 1]):
                    if seen_by[linked[link]] != rsu:
                        seen_by[linked[link]], queue[tail], tail = rsu, linked[link], tail + 1
            head = ring_end
        if size + groups > len(sums):
            sums, columns = np.concatenate((sums, sums)), np.concatenate((columns, columns))
        for vehicle in queue[:tail]:
            own = group[vehicle]
            if weights[vehicle] > 0:
                if place_of[own] < bounds[rsu]:
                    place_of[own], sums[size], columns[size], size = size, 0.0, own, size + 1
                sums[place_of[own]] += weights[vehicle]
        bounds[rsu + 1] = size
    return sums[:size], columns[:size], bounds
