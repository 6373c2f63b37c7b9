"""Reading a planner's allowed sites and forbidden areas."""

from pathlib import Path

import numpy as np
import shapely

from sumo_vanet.common.arrays import Floats
from sumo_vanet.inputs.geometry import POINTS, POLYGONS, read_geometries, refuse_degrees
from sumo_vanet.inputs.georeferencing import POINT_LAYOUTS
from sumo_vanet.inputs.points import read_table_onto, read_xy
from sumo_vanet.roads.network import Geometries
from sumo_vanet.roads.projection import Projection


def read_sites(path: Path, projection: Projection | None) -> tuple[Floats, Floats]:
    """Return the points in a table, and each one's `site_cost` or `cost`, by default 0."""
    table = read_table_onto(
        projection, path, "list of sites", *POINT_LAYOUTS, optional=("site_cost", "cost"), shapes=POINTS
    )
    costs = table.numbers("site_cost" if "site_cost" in table else "cost", required=False, minimum=0)
    return read_xy(table, projection)[0], np.nan_to_num(costs)


def read_areas(path: Path, projection: Projection | None) -> shapely.Geometry:
    """Return the union of the polygons in a GIS file, or in a table with WKT in `geometry`."""
    return shapely.union_all(shapely.make_valid(read_polygons(path, projection, "list of forbidden areas")))


def read_polygons(path: Path, projection: Projection | None, what: str) -> Geometries:
    areas = read_geometries(read_table_onto(projection, path, what, ["geometry"], shapes=POLYGONS), POLYGONS)
    refuse_degrees(path, shapely.get_coordinates(areas), "Save the areas as GeoJSON, which carries a CRS.")
    return areas
