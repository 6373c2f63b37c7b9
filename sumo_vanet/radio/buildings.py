"""The walls and the metres of building between two points."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from sumo_vanet.common.arrays import Floats, Ints, expand_ranges
from sumo_vanet.common.compiled import kernel
from sumo_vanet.common.errors import InputError
from sumo_vanet.roads.network import Geometries

_CELL, _MOST_CELLS = 25.0, 4e6
# Surveyed outlines have round coordinates, and no wall should run exactly through a cell's centre.
_ODD_MARGIN = (1.2345678, 1.8765432)


class _Grid(NamedTuple):
    """Walls by square cell, measured from the grid's corner. A building lies to the left of its walls.

    `cover` counts the buildings over each cell's centre.
    """

    size: float
    columns: int
    rows: int
    first: Ints
    members: Ints
    walls: Floats
    cover: Ints


class Buildings:
    """Outlines in metres. Each counts by itself, so two that touch have two walls between them."""

    def __init__(self, outlines: Geometries | Sequence[shapely.Geometry]) -> None:
        parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(np.asarray(outlines, dtype=object))))
        self.outlines = shapely.orient_polygons(parts[shapely.area(parts) > 0])
        if not len(self.outlines):
            raise InputError("There is no building with an area.")
        bounds = shapely.total_bounds(self.outlines)
        self._corner, extent = bounds[:2] - _ODD_MARGIN, bounds[2:] - bounds[:2] + 4
        size = max(_CELL, float(np.sqrt(extent.prod() / _MOST_CELLS)), extent.max() / _MOST_CELLS)
        columns, rows = (extent // size + 1).astype(int).tolist()

        points, ring = shapely.get_coordinates(shapely.get_rings(self.outlines), return_index=True)
        points -= self._corner
        walls = np.hstack([points[:-1], points[1:]])[ring[:-1] == ring[1:]]
        low = ((np.minimum(walls[:, :2], walls[:, 2:]) - 1e-6) // size).astype(np.int64)
        span = ((np.maximum(walls[:, :2], walls[:, 2:]) + 1e-6) // size).astype(np.int64) - low + 1
        wall, place = expand_ranges(np.zeros(len(walls), np.int64), span.prod(axis=1))
        cell = (low[wall, 0] + place // span[wall, 1]) * rows + low[wall, 1] + place % span[wall, 1]
        order = np.argsort(cell, kind="stable")
        first = np.searchsorted(cell[order], np.arange(columns * rows + 1))
        self._grid = _Grid(size, columns, rows, first, wall[order], walls, np.zeros(columns * rows, np.int64))
        _count_cover(self._grid)

    def crossed(self, here: Floats, there: Floats, most_walls: Floats | None = None) -> tuple[Ints, Floats]:
        """Return the walls that each straight line crosses, and its metres inside buildings.

        A line is given up once it has crossed more than its `most_walls`, and its depth is then 0.
        """
        enough = np.full(len(here), np.inf) if most_walls is None else most_walls
        return _crossed(self._grid, here - self._corner, there - self._corner, enough)


@kernel
def _crossing(walls: Floats, wall: int, x: float, y: float, dx: float, dy: float) -> tuple[int, float]:
    """Return 1 if the line enters a building at this wall, -1 if it leaves, or 0; and how far along it."""
    ax, ay, bx, by = walls[wall, 0] - x, walls[wall, 1] - y, walls[wall, 2] - x, walls[wall, 3] - y
    side_a, side_b = dx * ay - dy * ax, dx * by - dy * bx
    # A corner exactly on the line counts as to its right, so that just one of its two walls is crossed.
    if (side_a > 0) == (side_b > 0):
        return 0, 0.0
    along = (ax * by - ay * bx) / (side_b - side_a)
    return (0 if not 0 <= along <= 1 else 1 if side_a > 0 else -1), along


@kernel
def _count_cover(grid: _Grid) -> None:
    """Walk up each column from outside, a cell at a time."""
    size, _, rows, first, members, walls, cover = grid
    for cell in range(len(cover)):
        x, y = (cell // rows + 0.5) * size, (cell % rows + 0.5) * size
        cover[cell] = cover[cell - 1] if cell % rows else 0
        for below in range(2 if cell % rows else 1):
            for member in range(first[cell - below], first[cell - below + 1]):
                sign, along = _crossing(walls, members[member], x, y - size, 0.0, size)
                cover[cell] += sign if (along < 0.5) == (below == 1) else 0


@kernel
def _crossed(grid: _Grid, here: Floats, there: Floats, enough: Floats) -> tuple[Ints, Floats]:
    size, columns, rows, first, members, walls, cover = grid
    counts, depths, seen_by = np.zeros(len(here), np.int64), np.zeros(len(here)), np.full(len(walls), -1)
    for line in range(len(here)):
        x, y = here[line, 0], here[line, 1]
        dx, dy = there[line, 0] - x, there[line, 1] - y
        column, row = int(np.floor(x / size)), int(np.floor(y / size))
        # The share of the line that lies inside: all of it for each building over its start, to begin with.
        inside = 0.0
        if 0 <= column < columns and 0 <= row < rows:
            cell, centre_x, centre_y = column * rows + row, (column + 0.5) * size, (row + 0.5) * size
            inside = cover[cell]
            for member in range(first[cell], first[cell + 1]):
                inside += _crossing(walls, members[member], centre_x, centre_y, x - centre_x, y - centre_y)[0]
        next_column = ((column + (dx > 0)) * size - x) / dx if dx else np.inf
        next_row = ((row + (dy > 0)) * size - y) / dy if dy else np.inf
        while counts[line] <= enough[line]:
            if 0 <= column < columns and 0 <= row < rows:
                for member in range(first[column * rows + row], first[column * rows + row + 1]):
                    wall = members[member]
                    sign, along = _crossing(walls, wall, x, y, dx, dy)
                    if sign and seen_by[wall] != line:
                        seen_by[wall] = line
                        counts[line] += 1
                        inside += sign * (1 - along)
            if not min(next_column, next_row) <= 1:
                depths[line] = max(inside, 0.0) * np.hypot(dx, dy)
                break
            if next_column < next_row:
                column, next_column = column + (1 if dx > 0 else -1), next_column + size / abs(dx)
            else:
                row, next_row = row + (1 if dy > 0 else -1), next_row + size / abs(dy)
    return counts, depths
