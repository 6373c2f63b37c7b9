"""Who can hear whom at one instant."""

from itertools import chain

import numpy as np
import scipy

from sumo_vanet.common.arrays import Floats, Ints
from sumo_vanet.radio.models import DISC, LinkModel

#: Metres added to a range, so that rounding cannot decide a point that lies exactly on it.
ON_THE_EDGE = 1e-6


def quick_tree(xy: Floats) -> "scipy.spatial.cKDTree":
    """Return a spatial index for points that move: quicker to build than a balanced one."""
    return scipy.spatial.cKDTree(xy, balanced_tree=False)


def pairs_in_range(xy: Floats, radio_range: float, links: LinkModel = DISC) -> Ints:
    """Return the pairs of points that hear each other, the lower index first."""
    pairs = quick_tree(xy).query_pairs(radio_range, output_type="ndarray")
    if links == DISC:
        return pairs
    return pairs[links.hears(xy[pairs[:, 0]], xy[pairs[:, 1]], np.full(len(pairs), float(radio_range)))]


def points_in_range(
    centres: Floats, ranges: Floats, points: Floats, links: LinkModel = DISC
) -> tuple[Ints, Ints]:
    """Return (centre, point) for every point that a centre of that range hears, ordered by centre."""
    found = quick_tree(points).query_ball_point(centres, ranges, return_sorted=True)
    counts = np.fromiter(map(len, found), np.int64, len(found))
    centre, point = (
        np.repeat(np.arange(len(found)), counts),
        np.fromiter(chain.from_iterable(found), np.int64),
    )
    if links == DISC:
        return centre, point
    heard = links.hears(centres[centre], points[point], ranges[centre])
    return centre[heard], point[heard]


def cluster_sizes(count: int, links: Ints) -> Ints:
    """Return the size of each group of vehicles that can reach one another."""
    graph = scipy.sparse.coo_array((np.ones(len(links)), links.T), shape=(count, count))
    return np.bincount(scipy.sparse.csgraph.connected_components(graph, directed=False)[1])
