"""The one reader for tables, whether delimited text, a workbook, JSON or a GIS file."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sumo_vanet.common.errors import InputError
from sumo_vanet.files.cells import cell_of
from sumo_vanet.files.column_names import column_name
from sumo_vanet.files.delimited import delimited_grids
from sumo_vanet.files.grid import Fits, missing_columns, table_of, without_totals
from sumo_vanet.files.header import HeaderJudge, by_layouts
from sumo_vanet.files.locations import require_file
from sumo_vanet.files.sources import split_layer
from sumo_vanet.files.table import Table
from sumo_vanet.files.table_formats import table_format
from sumo_vanet.files.text import read_json
from sumo_vanet.files.workbook import workbook_grids
from sumo_vanet.inputs.formats import require_known_version
from sumo_vanet.inputs.geometry import read_geometries, refuse_degrees
from sumo_vanet.inputs.georeferencing import features_in_metres, text_in_metres
from sumo_vanet.inputs.gis import read_geojson, read_layer, read_parquet
from sumo_vanet.inputs.layers import Wanted
from sumo_vanet.roads.projection import Projection

__all__ = ["projection_of_folder", "read_geometries", "read_table", "refuse_degrees"]


def read_table(
    path: Path,
    what: str,
    *layouts: Sequence[str],
    optional: Collection[str] = (),
    shapes: Sequence[str] = (),
    projection: Projection | None = None,
    crs: str | None = None,
    may_be_empty: bool = False,
    judge: HeaderJudge | None = None,
    fits: Fits | None = None,
) -> tuple[Table, Projection | None]:
    """Read a table that has all the columns of one of the `layouts`, or whose header a `judge` finds.

    Geometry arrives in metres, as WKT in `geometry` and for points also in `x` and `y`.

    Parameters
    ----------
    optional
        The other columns that will be read, so that names which a program has changed are noticed.
    shapes, fits
        The kinds of geometry, and a test of the columns, by which to choose among layers or sheets.
    crs
        That of geometry whose file names none.

    Returns
    -------
    The table, and the projection of its metres: the one given, the GIS file's, or its run folder's.
    """
    path, layer = split_layer(path)
    require_file(path, what)
    form, judge = table_format(path, what), judge or by_layouts(layouts)
    content = read_json(path, what) if form == "json" else None
    if form in ("text", "workbook"):
        grids = workbook_grids(path, what, layer) if form == "workbook" else delimited_grids(path, what)
        table = without_totals(table_of(path, grids, judge, fits))
        table, projection = text_in_metres(table, shapes, projection, crs)
        projection = projection or projection_of_folder(path.parent)
    elif content is not None and not {"features", "coordinates", "geometry"} & set(content):
        table = _rsus_of_summary(path, what, content)
    else:
        if content is not None:
            features = read_geojson(path, what, content)
        elif form == "parquet":
            features = read_parquet(path, what)
        else:
            wanted = Wanted(what, shapes, fits or (lambda names: judge(names) >= 1), layer)
            features = read_layer(path, wanted, zipped=form == "zipped")
        if not len(features.table) and not may_be_empty:
            raise InputError(f"{path}: the {what} has no features.")
        table, projection = (
            text_in_metres(without_totals(features.table), shapes, projection, crs)
            if features.shapes is None
            else features_in_metres(features, projection, crs)
        )
    table = table.with_whole_names([*optional, "format_version"])
    if layouts and not any(all(name in table for name in layout) for layout in layouts):
        raise _lacking(table, what, layouts, shapes)
    if not len(table) and not may_be_empty:
        raise InputError(f"{path}: the {what} has a header but no rows.")
    if layouts:
        table.warn_of_twins(dict.fromkeys([*(name for layout in layouts for name in layout), *optional]))
    require_known_version(path, np.nanmax([0, *table.numbers("format_version", required=False)]))
    return table, projection


def _lacking(table: Table, what: str, layouts: Sequence[Sequence[str]], shapes: Sequence[str]) -> InputError:
    if shapes and "geometry" in table and "x" not in table:
        # Points would have given x and y, so the fault may be in the kind of geometry.
        read_geometries(table, shapes)
    nearest = max(layouts, key=lambda layout: sum(name in table for name in layout))
    return missing_columns(table.path, what, nearest, list(table.columns))


def _rsus_of_summary(path: Path, what: str, content: Any) -> Table:
    """The JSON that `place` and `run` print holds a plan too."""
    require_known_version(path, content.get("format_version"))
    for key in ("placement", "chosen", "rsus"):
        content = content.get(key, content) if isinstance(content, dict) else content
    if not (isinstance(content, list) and content and all(isinstance(row, dict) for row in content)):
        raise InputError(
            f"{path}: this JSON is neither GeoJSON nor a result with `rsus`, so it is no {what}."
        )
    names = dict.fromkeys(name for row in content for name in row)
    columns = {column_name(name): [cell_of(row.get(name)) for row in content] for name in names}
    return Table(path, columns, range(1, len(content) + 1), "RSU")


def projection_of_folder(folder: Path) -> Projection | None:
    try:
        summary = read_json(folder / "summary.json", "summary")
        stored = summary["network"]["projection"]
        projection = Projection(str(stored["crs"]), (float(stored["offset"][0]), float(stored["offset"][1])))
    except (ValueError, LookupError, TypeError):
        return None
    require_known_version(folder / "summary.json", summary.get("format_version"))
    return projection
