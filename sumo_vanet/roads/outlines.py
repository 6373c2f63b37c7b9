"""Buildings with courtyards as single rings, since a SUMO polygon has no holes."""

from collections import Counter
from itertools import pairwise

import numpy as np
import shapely

from sumo_vanet.common.arrays import Floats


def as_one_ring(outline: shapely.Polygon) -> Floats:
    """Walk round the outline, and into each courtyard and back along a slit without width."""
    if outline.interiors:
        outline = shapely.orient_polygons(outline)
    ring, *courtyards = map(shapely.get_coordinates, shapely.get_rings(outline))
    for courtyard in courtyards:
        apart = np.linalg.norm(ring[:, None] - courtyard[:-1], axis=2)
        here, there = np.unravel_index(apart.argmin(), apart.shape)
        ring = np.vstack([ring[: here + 1], courtyard[there:-1], courtyard[: there + 1], ring[here:]])
    return ring


def from_one_ring(points: Floats) -> shapely.Geometry:
    """Return the area inside a ring. What it walks both ways is a slit, and no wall."""
    corners = list(map(tuple, points.tolist()))
    steps = Counter((a, b) for a, b in pairwise([*corners, corners[0]]) if a != b)
    walls = [step for step, times in steps.items() if times != steps[step[::-1]]]
    if len(walls) == len(steps) or not walls:
        return shapely.Polygon(points)
    return shapely.build_area(shapely.node(shapely.multilinestrings(walls)))


def as_shape(xy: Floats) -> str:
    """Spell points as a SUMO `shape`."""
    return " ".join(f"{x:.2f},{y:.2f}" for x, y in xy)
