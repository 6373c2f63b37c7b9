"""The one reader for tables, whether delimited text, a workbook, JSON or a GIS file."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from sumo_vanet.common.arrays import Floats
from sumo_vanet.common.errors import InputError
from sumo_vanet.files.delimited import delimited_grids
from sumo_vanet.files.grid import HeaderJudge, by_layouts, missing_columns, table_of
from sumo_vanet.files.locations import require_file
from sumo_vanet.files.table import Table, column_name
from sumo_vanet.files.text import marked_encoding, read_json, read_text
from sumo_vanet.files.workbook import workbook_grids
from sumo_vanet.inputs.formats import require_known_version
from sumo_vanet.inputs.gis import read_gis
from sumo_vanet.roads.network import Geometries
from sumo_vanet.roads.projection import Projection

_GIS_STARTS = (b"SQLite format 3", b"PAR1", b"\x00\x00\x27\x0a", b"fgb\x03")
# No city's roads fit within this many metres, and all of them fit within this many degrees.
_EXTENT_OF_DEGREES = 3.0


def read_table(
    path: Path,
    what: str,
    *layouts: Sequence[str],
    projection: Projection | None = None,
    may_be_empty: bool = False,
    judge: HeaderJudge | None = None,
) -> tuple[Table, Projection | None]:
    """Read a table that has all the columns of one of the `layouts`, or whose header a `judge` finds.

    Geometry from a GIS file arrives in metres, as WKT in `geometry` and for points also in `x` and `y`.

    Returns
    -------
    The table, and the projection of its metres: the one given, the GIS file's, or its run folder's.
    """
    require_file(path, what)
    with path.open("rb") as file:
        start = file.read(256)
    if start.startswith((b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError(f"{path}: this is an old workbook or an archive. Save the {what} as CSV or xlsx.")
    if start.startswith(_GIS_STARTS):
        table, projection = read_gis(path, what, projection)
    elif start.decode(marked_encoding(start) or "latin-1", errors="ignore").lstrip().startswith("{"):
        content = read_json(path, what)
        if "features" in content or "coordinates" in content or "geometry" in content:
            table, projection = read_gis(path, what, projection, read_text(path, what))
        else:
            table = _rsus_of_summary(path, what, content)
    else:
        grids = workbook_grids if start.startswith(b"PK\x03\x04") else delimited_grids
        table = table_of(path, grids(path, what), judge or by_layouts(layouts))
        projection = projection or projection_of_folder(path.parent)
    if layouts and not any(all(name in table for name in layout) for layout in layouts):
        raise missing_columns(path, what, layouts[0], list(table.columns))
    if not len(table) and not may_be_empty:
        raise InputError(f"{path}: the {what} has a header but no rows.")
    require_known_version(path, np.nanmax([0, *table.numbers("format_version", required=False)]))
    return table, projection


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
    columns = {
        column_name(name): ["" if row.get(name) is None else str(row[name]) for row in content]
        for name in names
    }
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


def read_geometries(table: Table, kinds: Sequence[str]) -> Geometries:
    """Parse the `geometry` column, whose every row must be one of the Shapely `kinds`."""
    texts = table.texts("geometry")
    # Only collections can nest without end, and none is wanted.
    flat = ["" if "COLLECTION" in text[:40].upper() else text for text in texts]
    with np.errstate(all="ignore"):
        shapes = shapely.force_2d(shapely.from_wkt(np.array(flat, dtype=object), on_invalid="ignore"))
    # GIS programs wrap single lines as multi-lines.
    wrapped = shapely.get_type_id(shapes) == shapely.GeometryType.MULTILINESTRING
    shapes[wrapped] = shapely.line_merge(shapes[wrapped])
    points, owner = shapely.get_coordinates(shapes, return_index=True)
    finite = ~shapely.is_empty(shapes)
    finite[owner[~(np.abs(points) < 1e9).all(axis=1)]] = False
    for row, shape in enumerate(shapes):
        if shape is None or shape.geom_type not in kinds or not finite[row]:
            raise table.error(row, f"'geometry' must be a WKT {kinds[0].upper()}, not '{texts[row][:40]}'.")
    return shapes


def looks_like_degrees(xy: Floats) -> bool:
    in_range = (np.abs(xy) <= (180, 90)).all()
    return bool(in_range and np.ptp(xy, axis=0).max() < _EXTENT_OF_DEGREES and (xy != xy.round(2)).any())


def refuse_degrees(path: Path, xy: Floats, remedy: str) -> None:
    if looks_like_degrees(xy):
        raise InputError(f"{path}: the coordinates look like degrees, but must be metres. {remedy}")
