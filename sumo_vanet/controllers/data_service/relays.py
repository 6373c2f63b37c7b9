"""Vehicles that pass an RSU's transfers on, and how likely each is to stay within reach of others."""

import numpy as np
import scipy

from sumo_vanet.common.arrays import Floats, Ints
from sumo_vanet.radio.links import pairs_in_range

# With this many neighbours, a vehicle has a chance of 63% that one of them keeps it in touch.
_ENOUGH_NEIGHBOURS = 4.0


class Relays:
    """`chances` are those of the vehicles in the frame that was last seen."""

    def __init__(self, hops: int, radio_range: float) -> None:
        self._hops, self._range = hops, radio_range
        self.extra_metres = (hops - 1) * radio_range
        self.chances: Floats = np.zeros(0)

    def extend(self, rsu: Ints, vehicle: Ints, xy: Floats) -> tuple[Ints, Ints]:
        """Add the pairs that relays join to those of an RSU and a vehicle in range. Both are by RSU."""
        pairs, size = pairs_in_range(xy, self._range), len(xy)
        links = scipy.sparse.csr_array(
            (np.ones(pairs.size), (pairs.ravel(), pairs[:, ::-1].ravel())), (size, size)
        )
        self.chances = 1 - np.exp(-np.diff(links.indptr) / _ENOUGH_NEIGHBOURS)
        reached = scipy.sparse.csr_array((np.ones(len(rsu)), (rsu, vehicle)), (rsu.max(initial=0) + 1, size))
        for _ in range(self._hops - 1):
            reached = reached + reached @ links
        reached.sort_indices()
        return np.repeat(np.arange(reached.shape[0]), np.diff(reached.indptr)), reached.indices.astype(
            np.int64
        )
