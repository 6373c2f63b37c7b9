"""Walls and depths in plain Shapely."""

import numpy as np
import shapely


def plain_crossed(outlines, here, there):
    lines = shapely.linestrings(np.stack([here, there], axis=1))
    line, outline = shapely.STRtree(outlines).query(lines, "intersects")
    walls = shapely.get_num_coordinates(
        shapely.intersection(lines[line], shapely.boundary(outlines)[outline])
    )
    depths = shapely.length(shapely.intersection(lines[line], outlines[outline]))
    return np.bincount(line, walls, len(lines)), np.bincount(line, depths, len(lines))


def random_lines(buildings, count, random):
    west, south, east, north = shapely.total_bounds(buildings.outlines)
    here = random.uniform((west - 60, south - 60), (east + 60, north + 60), (count, 2))
    return here, here + random.uniform(-350, 350, (count, 2)) * random.choice([0, 1, 1, 1, 1], (count, 2))
