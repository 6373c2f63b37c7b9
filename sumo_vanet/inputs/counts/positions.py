"""Where a table says that its counters or zones stand."""

import re

import numpy as np
import shapely

from sumo_vanet.common.arrays import Floats
from sumo_vanet.common.errors import InputError
from sumo_vanet.inputs.counts.columns import Columns
from sumo_vanet.inputs.geometry import looks_like_degrees, read_geometries, refuse_degrees
from sumo_vanet.inputs.georeferencing import DEGREES, Converted
from sumo_vanet.inputs.points import no_projection
from sumo_vanet.roads.network import Geometries, Network
from sumo_vanet.roads.projection import Projection

COUNTER_SHAPES = ("LineString", "MultiLineString", "Point", "MultiPoint")


def _first_geometry(columns: Columns) -> str:
    return next(filter(None, columns.table.columns.get("geometry", ())), "").upper()


def _x_is_of_geometry(columns: Columns) -> bool:
    return isinstance(next(filter(None, columns.table.columns.get("x", ())), ""), Converted)


def position_role(columns: Columns, crs: str | None = None) -> str | None:
    """Return `point`, `lon`, `x` or `geometry`: what the user named, or else the first that the table has.

    `crs` is that of x and y.
    """
    complete = [
        role
        for role, other in (("point", "point"), ("lon", "lat"), ("x", "y"))
        if role in columns and other in columns
    ]
    if "x" in complete and (
        (columns.table.row_word == "feature" and _x_is_of_geometry(columns))
        or (crs and not {"point", "lon"} & set(columns.named))
    ):
        return "x"
    if (first := _first_geometry(columns)) and "POLYGON" not in first and not _x_is_of_geometry(columns):
        # Beside a layer's lines, x and y are in a system that nothing names.
        last = len(complete) - (columns.table.georeferenced and "x" in complete)
        complete.insert(last, "geometry")
    return next((role for role in complete if role in columns.named), complete[0] if complete else None)


def read_shapes(columns: Columns, network: Network, crs: str | None) -> Geometries:
    """Return each row's point or line in network metres, or None."""
    if position_role(columns, crs) != "geometry":
        xy = read_positions(columns, network, crs)
        return np.where((np.abs(xy) < 1e9).all(axis=1), shapely.points(xy), np.full(len(xy), None))
    if columns.unplaced:
        raise no_projection(columns.table)
    shapes = read_geometries(columns.table, COUNTER_SHAPES, required=False)
    if looks_like_degrees(shapely.get_coordinates(shapes)):
        raise no_projection(columns.table)
    return shapes


def read_positions(columns: Columns, network: Network, crs: str | None) -> Floats:
    """Return network metres, NaN for an empty cell.

    `crs` is that of x and y, which are otherwise the network's.
    """
    table, role = columns.table, position_role(columns, crs)
    if role == "geometry":
        middles = shapely.centroid(read_shapes(columns, network, crs))
        return np.column_stack([shapely.get_x(middles), shapely.get_y(middles)])
    if role == "point":
        values = np.array([_pair(columns, row, cell) for row, cell in enumerate(columns.texts("point"))])
    else:
        roles = ("lon", "lat") if role == "lon" else ("x", "y")
        values = np.column_stack([table.numbers(columns.of[each], required=False) for each in roles])
    known = np.isfinite(values).all(axis=1)
    if not known.any():
        return values
    if role == "x" and (crs is None or (table.georeferenced and _x_is_of_geometry(columns))):
        if columns.unplaced and _x_is_of_geometry(columns):
            raise no_projection(table)
        refuse_degrees(table.path, values[known], f"Pass --crs {DEGREES}, or name the columns lon and lat.")
        return values
    if network.projection is None:
        raise no_projection(table)
    if crs is None or role == "lon":
        crs = DEGREES
        for row in np.flatnonzero(known & ~(np.abs(values) <= 180).all(axis=1)).tolist():
            raise table.error(row, "the position must be in degrees. For another system, pass --crs.")
    # In one cell either may come first, and only one order lands on the map.
    orders = (values, values[:, ::-1]) if role == "point" else (values,)
    placed = [network.projection.to_metres(Projection(crs).to_degrees(order)) for order in orders]
    centre = network.junction_xy.mean(axis=0)
    return min(placed, key=lambda xy: np.median(np.hypot(*(xy[known] - centre).T)))


def _pair(columns: Columns, row: int, cell: str) -> tuple[float, float]:
    numbers = re.findall(r"-?\d+(?:\.\d+)?", cell, re.ASCII)
    if len(numbers) == 4:
        numbers = [number.replace(",", ".") for number in re.findall(r"-?\d+,\d+", cell, re.ASCII)]
    if not cell:
        return np.nan, np.nan
    if len(numbers) != 2:
        raise columns.table.error(
            row, f"'{columns.of['point']}' must hold two coordinates, not '{cell[:40]}'."
        )
    return float(numbers[0]), float(numbers[1])


def require_position(columns: Columns) -> None:
    if position_role(columns) is None:
        raise InputError(
            f"{columns.table.path}: it has no coordinates. "
            "Name them with --column lon=NAME --column lat=NAME, "
            f"x and y, or point. Its columns are {columns.listed}."
        )
