"""Bringing a table's geometry into the roads' metres, from whatever system its file names or leaves open."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from sumo_vanet.common.arrays import Floats
from sumo_vanet.common.errors import InputError
from sumo_vanet.common.progress import log
from sumo_vanet.files.cells import Stored
from sumo_vanet.files.sources import sidecars
from sumo_vanet.files.table import Table
from sumo_vanet.files.text import read_text
from sumo_vanet.files.wkt import is_geometry, is_hex_wkb
from sumo_vanet.inputs.geometry import (
    EXTENT_OF_DEGREES,
    looks_like_degrees,
    parse_geometries,
    simplest,
    within_degrees,
)
from sumo_vanet.inputs.gis import Features
from sumo_vanet.roads.network import Geometries
from sumo_vanet.roads.projection import Projection

DEGREES = "EPSG:4326"
POINT_LAYOUTS = (("x", "y"), ("lon", "lat"), ("longitude", "latitude"))

# A projection whose metres are further than this from true metres is replaced. Web Mercator's are.
_SCALE_TOLERANCE = 0.005

Placed = tuple[Table, Projection | None]


class Converted(Stored):
    """An x or y that was taken from a geometry."""

    __slots__ = ()


def utm_around(lon_lat: Floats) -> Projection:
    lon, lat = lon_lat.mean(axis=0)
    return Projection(f"EPSG:{(32600 if lat >= 0 else 32700) + int(lon + 180) // 6 % 60 + 1}")


def features_in_metres(features: Features, projection: Projection | None, assumed: str | None) -> Placed:
    """Convert into `projection`, or else into the file's own or a suitable one."""
    assert features.shapes is not None
    table, shapes = features.table, simplest(features.shapes)
    xy = shapely.get_coordinates(shapes)
    if not len(xy):
        # A table that was saved as GeoJSON, whose positions, if any, are in its columns.
        return text_in_metres(table, (), projection, assumed)
    for row in shapely.get_coordinates(shapes, return_index=True)[1][~np.isfinite(xy).all(axis=1)].tolist():
        raise table.error(row, "its coordinates are not numbers.")
    crs = _system(table.path, features.crs, xy, projection, assumed)
    if crs is None or crs.is_engineering:
        metres_a_unit = crs.axis_info[0].unit_conversion_factor if crs else 1
        return _with_shapes(table, shapely.transform(shapes, lambda xy: xy * metres_a_unit)), projection
    degrees = _to_degrees(table.path, crs, xy)
    projection = projection or _true_metres(crs, degrees)
    table = replace(table, georeferenced=True)
    return _with_shapes(table, shapely.set_coordinates(shapes, projection.to_metres(degrees))), projection


def _parsed(path: Path, crs: Any) -> Any:
    import pyproj

    try:
        return pyproj.CRS(crs).to_2d()
    except pyproj.exceptions.CRSError:
        raise InputError(f"{path}: the projection '{str(crs)[:60]}' is not understood.") from None


def _system(path: Path, named: Any, xy: Floats, projection: Projection | None, assumed: str | None) -> Any:
    """Return the CRS that the coordinates are really in, or None for the roads' own metres."""
    crs = None if named is None else _parsed(path, named)
    # A GeoPackage names its lack of a CRS.
    if crs is None or crs.name.lower().replace("_", " ").startswith("undefined"):
        in_degrees = looks_like_degrees(xy)
        if in_degrees or not assumed:
            log.warning(
                "%s names no projection%s, so its coordinates are read as %s. If they are not, save it with "
                "its CRS.",
                path,
                " (its .prj is missing)" * (path.suffix.lower() in (".shp", ".zip")),
                "longitude and latitude" if in_degrees else "the roads' own metres",
            )
        stated = DEGREES if in_degrees else assumed
        return _parsed(path, stated) if stated else None
    if crs.is_geographic and not _could_be_degrees(xy, projection):
        # GeoJSON claims degrees by default, even when someone wrote metres into it.
        if projection and not assumed:
            log.warning(
                "%s: its coordinates are not the degrees that it claims, and are read as the roads' own "
                "metres. If they are not, save it with its true projection.",
                path,
            )
        return _parsed(path, assumed) if assumed else None
    if crs.is_engineering and projection:
        log.warning("%s has a local projection, which is taken for the roads' own.", path)
    if crs.is_projected and looks_like_degrees(xy):
        raise InputError(f"{path}: its coordinates look like degrees, but it names {crs.name}. Set its CRS.")
    return crs


def _could_be_degrees(xy: Floats, projection: Projection | None) -> bool:
    """Without roads to compare with, round numbers that span a country are the metres of a small sketch."""
    sketch = projection is None and np.ptp(xy, axis=0).max() > EXTENT_OF_DEGREES and (xy == xy.round(2)).all()
    return looks_like_degrees(xy) or (within_degrees(xy) and not sketch)


def _to_degrees(path: Path, crs: Any, xy: Floats) -> Floats:
    import pyproj

    if crs.is_geographic and not within_degrees(xy):
        raise InputError(f"{path}: its coordinates have the latitude first. Swap them, to longitude first.")
    try:
        transformer = pyproj.Transformer.from_crs(crs, DEGREES, always_xy=True)
        degrees = np.column_stack(transformer.transform(xy[:, 0].tolist(), xy[:, 1].tolist(), errcheck=True))
    except pyproj.exceptions.ProjError as error:
        raise InputError(f"{path}: it cannot be converted from {crs.name} ({error}). Set its CRS.") from None
    return degrees


def _true_metres(crs: Any, degrees: Floats) -> Projection:
    import pyproj

    if crs.is_projected and crs.axis_info[0].unit_conversion_factor == 1:
        factors = pyproj.Proj(crs).get_factors(*_middle(degrees)[0])
        if max(abs(factors.meridional_scale - 1), abs(factors.parallel_scale - 1)) < _SCALE_TOLERANCE:
            return Projection(crs.to_string())
    return utm_around(_middle(degrees))


def _middle(xy: Floats) -> Floats:
    return (xy.min(axis=0, keepdims=True) + xy.max(axis=0, keepdims=True)) / 2


def _with_shapes(table: Table, shapes: Geometries) -> Table:
    """A layer's points override its columns, which stay as they were when a point is moved."""
    texts = [text or "" for text in shapely.to_wkt(shapes, rounding_precision=4)]
    columns = {**table.columns, "geometry": texts}
    if (shapely.get_dimensions(shapes) <= 0).all():
        stale = {name for layout in POINT_LAYOUTS for name in layout}
        columns = {name: cells for name, cells in columns.items() if name not in stale}
    if (shapely.get_type_id(shapes) <= shapely.GeometryType.POINT).all():
        for name, values in (("x", shapely.get_x(shapes)), ("y", shapely.get_y(shapes))):
            columns[name] = ["" if np.isnan(value) else Converted(f"{value:.4f}") for value in values]
    return replace(table, columns=columns)


def text_in_metres(
    table: Table, kinds: Sequence[str], projection: Projection | None, assumed: str | None
) -> Placed:
    """Find a plain table's geometry, under any name, and convert it if its system is known."""
    first_cells = {name: next(filter(None, cells), "") for name, cells in table.columns.items()}
    found = [name for name, cell in first_cells.items() if is_geometry(cell)]
    if found and "geometry" not in table:
        name = max(found, key=lambda name: any(kind.upper() in first_cells[name].upper() for kind in kinds))
        table = replace(table, columns={**table.columns, "geometry": table.columns[name]})
    first = next(filter(None, table.columns.get("geometry", ())), "")
    crs = _crs_beside(table.path) or _srid(first)
    if not first:
        if not (crs and len(table) and "x" in table and "y" in table):
            return table, projection
        points = shapely.points(table.numbers("x"), table.numbers("y"))
        return features_in_metres(Features(table, points, crs), projection, None)
    sample = parse_geometries([first])
    is_point = shapely.get_dimensions(sample)[0] == 0
    has_position = any(all(name in table for name in layout) for layout in POINT_LAYOUTS)
    may_be_degrees = projection is not None and within_degrees(shapely.get_coordinates(sample))
    if sample[0] is None or (is_point and has_position and not crs):
        return table, projection
    if not (is_point or crs or assumed or may_be_degrees):
        return table, projection
    texts = table.texts("geometry", required=False)
    shapes = parse_geometries(texts)
    for row in np.flatnonzero(shapely.is_missing(shapes)).tolist():
        if texts[row]:
            raise table.error(row, f"its geometry must be WKT, not '{texts[row][:40]}'.")
    in_degrees = (projection or is_point) and looks_like_degrees(shapely.get_coordinates(shapes))
    if crs := crs or (DEGREES if in_degrees else assumed):
        return features_in_metres(Features(table, shapes, crs), projection, None)
    return _with_shapes(table, shapes) if is_point else table, projection


def _crs_beside(path: Path) -> str | None:
    return next(
        (read_text(file, "projection") for file in sidecars(path) if file.suffix.lower() == ".prj"), None
    )


def _srid(cell: str) -> str | None:
    """PostGIS puts the system into each geometry."""
    if is_hex_wkb(cell):
        number = max(shapely.get_srid(shapely.from_wkb(cell, on_invalid="ignore")), 0)
    else:
        number = int(found[1]) if (found := re.match(r"SRID=(\d{1,9});", cell, re.IGNORECASE)) else 0
    return f"EPSG:{number}" if number else None
