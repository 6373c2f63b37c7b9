"""Counts that are drawn as lines along their roads."""

import numpy as np
import shapely

from sumo_vanet.common.arrays import Bools, Floats
from sumo_vanet.roads.network import Geometries

# Metres between the points at which a line is compared with the roads, and how many there may be.
# More cost time, and tell apart only edges that are too short to count on.
_SPACING, _FEWEST, _MOST = 25.0, 5, 21
# A bearing is taken from this many metres behind a point to as many ahead.
_REACH = 10.0
# The share by which a published total may differ from the sum of its rounded parts.
_ROUNDING = 0.05


def _bearings(line: shapely.LineString, at: Floats) -> Floats:
    behind, ahead = (
        shapely.get_coordinates(shapely.line_interpolate_point(line, np.clip(at + step, 0, line.length)))
        for step in (-_REACH, _REACH)
    )
    return np.degrees(np.arctan2(*(ahead - behind).T))


def bearing_beside(line: shapely.LineString, point: shapely.Point) -> float:
    return float(_bearings(line, np.array([line.project(point)]))[0])


def stations(shape: shapely.Geometry) -> list[tuple[shapely.Point, float]]:
    """Return points along a line, or its longest part, with its bearing at each. The middle comes first."""
    line = max(shapely.get_parts(shape), key=shapely.length)
    count = int(np.clip(line.length / _SPACING, _FEWEST, _MOST)) | 1
    shares = (np.arange(count) + 0.5) / count
    at = line.length * shares[np.argsort(np.abs(shares - 0.5), kind="stable")]
    return list(zip(shapely.line_interpolate_point(line, at), _bearings(line, at).tolist(), strict=True))


def directions_and_totals(shapes: Geometries, counts: Floats) -> tuple[Bools, Bools]:
    """Tell which lines count one direction, since a twin is drawn backwards, and which add up two such.

    Stockholm publishes all three on one course.
    """
    courses = [tuple(map(tuple, shapely.get_coordinates(shape).round().tolist())) for shape in shapes]
    on_course: dict[object, list[int]] = {}
    for line, course in enumerate(courses):
        on_course.setdefault(course, []).append(line)
    directed, totals = np.zeros((2, len(shapes)), dtype=bool)
    for line, course in enumerate(courses):
        if course != course[::-1] and (backwards := on_course.get(course[::-1])):
            alongside = [other for other in on_course[course] if counts[other] < counts[line]]
            sums = np.add.outer(counts[alongside], counts[backwards])
            directed[line], totals[line] = True, np.isclose(sums, counts[line], _ROUNDING).any()
    return directed, totals
