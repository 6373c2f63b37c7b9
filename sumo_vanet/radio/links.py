"""Who can hear whom at one instant."""

from itertools import chain

import numpy as np
from scipy.sparse import coo_array, csgraph, csr_array
from scipy.spatial import cKDTree

from sumo_vanet.arrays import Floats, Ints
from sumo_vanet.radio.models import DISC, LinkModel

#: Metres added to a range, so that rounding cannot decide a point that lies exactly on it.
ON_THE_EDGE = 1e-6


def pairs_in_range(xy: Floats, radio_range: float, links: LinkModel = DISC) -> Ints:
    """Return the pairs of points that hear each other, the lower index first."""
    pairs = cKDTree(xy).query_pairs(radio_range, output_type="ndarray")
    if links == DISC:
        return pairs
    return pairs[links.hears(xy[pairs[:, 0]], xy[pairs[:, 1]], np.full(len(pairs), float(radio_range)))]


def points_in_range(
    centres: Floats, ranges: Floats, points: Floats, links: LinkModel = DISC
) -> tuple[Ints, Ints]:
    """Return (centre, point) for every point that a centre of that range hears, ordered by centre."""
    found = cKDTree(points).query_ball_point(centres, ranges, return_sorted=True)
    counts = np.fromiter(map(len, found), np.int64, len(found))
    centre, point = (
        np.repeat(np.arange(len(found)), counts),
        np.fromiter(chain.from_iterable(found), np.int64),
    )
    if links == DISC:
        return centre, point
    heard = links.hears(centres[centre], points[point], ranges[centre])
    return centre[heard], point[heard]


def _graph(count: int, links: Ints) -> csr_array:
    return coo_array((np.ones(len(links)), links.T), shape=(count, count)).tocsr()


def cluster_sizes(count: int, links: Ints) -> Ints:
    """Return the size of each group of vehicles that can reach one another."""
    return np.bincount(csgraph.connected_components(_graph(count, links), directed=False)[1])


def hops_to_rsu(count: int, links: Ints, in_rsu_range: Ints) -> Floats:
    """Return each vehicle's hops to the nearest RSU: 1 in its range, infinite with no path."""
    if not len(in_rsu_range):
        return np.full(count, np.inf)
    sources = np.unique(in_rsu_range)
    return 1 + csgraph.dijkstra(_graph(count, links), directed=False, indices=sources, min_only=True)
