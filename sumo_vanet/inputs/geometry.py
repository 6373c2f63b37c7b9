"""The geometry in a table's cells."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import shapely

from sumo_vanet.common.arrays import Floats
from sumo_vanet.common.errors import InputError
from sumo_vanet.files.table import Table
from sumo_vanet.files.wkt import is_hex_wkb
from sumo_vanet.roads.network import Geometries

POINTS, LINES, POLYGONS = ("Point",), ("LineString",), ("Polygon", "MultiPolygon")

# No city's roads fit within this many metres, and all of them fit within this many degrees.
EXTENT_OF_DEGREES = 3.0
_KIND = shapely.GeometryType


def parse_geometries(texts: Sequence[str]) -> Geometries:
    """Return None for a cell that is no geometry."""
    # Only collections can nest without end, and GIS programs never nest them.
    flat = np.array(["" if text.upper().count("COLLECTION") > 1 else text for text in texts], dtype=object)
    binary = np.array([is_hex_wkb(text) for text in flat], dtype=bool)
    shapes = np.full(len(flat), None)
    with np.errstate(all="ignore"):
        shapes[binary] = shapely.from_wkb(flat[binary], on_invalid="ignore")
        written = [text.rpartition(";")[2] if "CURVE" not in text.upper() else "" for text in flat[~binary]]
        try:
            shapes[~binary] = shapely.from_wkt(np.array(written, dtype=object), on_invalid="ignore")
        except NotImplementedError:
            # Shapely has no arcs. The caller names the first row.
            return np.full(len(flat), None)
    return simplest(shapes)


def simplest(shapes: Geometries) -> Geometries:
    """Drop heights and measures, and the wrapping that GIS programs put around single shapes."""
    shapes = shapely.force_2d(shapes)
    shapes[shapely.is_empty(shapes)] = None
    for row in np.flatnonzero(shapely.get_type_id(shapes) == _KIND.GEOMETRYCOLLECTION):
        # Clipping leaves stray points and lines with a shape.
        parts = shapely.get_parts(shapely.get_parts(shapes[row]))
        sizes = shapely.get_dimensions(parts)
        join = (shapely.multipoints, shapely.multilinestrings, shapely.multipolygons)[sizes.max()]
        shapes[row] = join(parts[sizes == sizes.max()])
    wrapped = np.isin(shapely.get_type_id(shapes), (_KIND.MULTIPOINT, _KIND.MULTILINESTRING))
    single = wrapped & (shapely.get_num_geometries(shapes) == 1)
    shapes[single] = shapely.get_geometry(shapes[single], 0)
    for directed in (True, False):
        lines = (shapely.get_type_id(shapes) == _KIND.MULTILINESTRING) & (shapely.length(shapes) > 0)
        shapes[lines] = shapely.line_merge(shapes[lines], directed=directed)
    return shapes


def read_geometries(table: Table, kinds: Sequence[str], *, required: bool = True) -> Geometries:
    """Parse the `geometry` column, whose every row must be one of the Shapely `kinds`, or perhaps empty."""
    texts = table.texts("geometry", required=False)
    shapes = parse_geometries(texts)
    points, owner = shapely.get_coordinates(shapes, return_index=True)
    shapes[owner[~(np.abs(points) < 1e9).all(axis=1)]] = None
    for row, (shape, text) in enumerate(zip(shapes, texts, strict=True)):
        if not text:
            if required:
                raise table.error(row, "it has no geometry.")
        elif shape is not None and shape.geom_type.removeprefix("Multi") in kinds:
            if shape.geom_type not in kinds:
                raise table.error(
                    row,
                    f"its geometry has {len(shape.geoms)} separate parts. Give each a row of its own, as "
                    "QGIS's Multipart to singleparts does.",
                )
        else:
            cut = " A spreadsheet has cut it at 32,767 characters." * (len(text) == 32_767)
            raise table.error(row, f"'geometry' must be a WKT {kinds[0].upper()}, not '{text[:40]}'.{cut}")
    return shapes


def within_degrees(xy: Floats) -> bool:
    return bool((np.abs(xy) <= (180, 90)).all())


def looks_like_degrees(xy: Floats) -> bool:
    """Either of longitude and latitude may come first."""
    in_range = len(xy) and (within_degrees(xy) or within_degrees(xy[:, ::-1]))
    return bool(in_range and np.ptp(xy, axis=0).max() < EXTENT_OF_DEGREES and (xy != xy.round(2)).any())


def refuse_degrees(path: Path, xy: Floats, remedy: str) -> None:
    if looks_like_degrees(xy):
        raise InputError(f"{path}: the coordinates look like degrees, but must be metres. {remedy}")
