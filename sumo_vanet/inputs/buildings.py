"""Reading building outlines, and making the link model that a scenario asks for."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import shapely

from sumo_vanet.common.arrays import Floats
from sumo_vanet.common.errors import InputError
from sumo_vanet.common.progress import log
from sumo_vanet.files.sources import split_layer
from sumo_vanet.files.xml import Attributes, scan_xml
from sumo_vanet.inputs.formats import is_xml
from sumo_vanet.inputs.geometry import POLYGONS, read_geometries, refuse_degrees
from sumo_vanet.inputs.location import projection_of
from sumo_vanet.inputs.network_xml import parse_shape
from sumo_vanet.inputs.points import read_table_onto
from sumo_vanet.inputs.walls import has_walls, tags_of_rows
from sumo_vanet.roads.outlines import from_one_ring
from sumo_vanet.roads.projection import Projection

if TYPE_CHECKING:
    from sumo_vanet.radio.buildings import Buildings

_FARTHEST = 1e9


def read_buildings(path: Path | str | Sequence[Path], projection: Projection | None = None) -> "Buildings":
    """Read the polygons of type `building` in SUMO files, or those of a GIS file or a WKT table.

    What its type, parameters or columns show to have no walls on the ground is left out.
    """
    from sumo_vanet.radio.buildings import Buildings

    paths = [Path(path)] if isinstance(path, Path | str) else path
    if not (outlines := read_outlines(paths, projection)):
        where = ", ".join(map(str, paths)) or "The scenario"
        raise InputError(
            f"{where}: it has no building outlines with walls on the ground. Give a file of them with "
            "--buildings or radio.buildings, or choose another radio model."
        )
    return Buildings(outlines)


def read_outlines(paths: Sequence[Path], projection: Projection | None) -> list[shapely.Polygon]:
    shapes: list[shapely.Geometry] = []
    for path in paths:
        in_sumo_file = is_xml(split_layer(path)[0], "buildings")
        shapes += (_sumo_outlines if in_sumo_file else _table_outlines)(path, projection)
    parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(np.array(shapes, dtype=object))))
    return list(parts[shapely.area(parts) > 0])


def _table_outlines(path: Path, projection: Projection | None) -> list[shapely.Geometry]:
    table = read_table_onto(projection, path, "buildings", ["geometry"], shapes=POLYGONS)
    shapes = read_geometries(table, POLYGONS)
    refuse_degrees(path, shapely.get_coordinates(shapes), "Save them as GeoJSON, which carries a CRS.")
    rows = tags_of_rows({name: table.texts(name, required=False) for name in table.columns}, len(table))
    return [shape for shape, tags in zip(shapes, rows, strict=True) if has_walls(tags)]


def _sumo_outlines(path: Path, projection: Projection | None) -> list[shapely.Geometry]:
    polygons: list[tuple[Floats, dict[str, str]]] = []
    tags: dict[str, str] = {}
    location: Attributes = {}
    in_degrees: list[bool] = []

    def note(tag: str, attributes: Attributes) -> None:
        nonlocal tags
        if tag == "param":
            # polyconvert's --all-attributes keeps the OSM tags here.
            tags[attributes["key"]] = attributes.get("value", "")
            return
        tags = {}
        if tag == "location":
            location.update(attributes)
        elif tag == "poly":
            # Its --osm.keep-full-type writes `building.roof`. `layer` is only the order of drawing.
            if (kind := attributes.get("type", "")).startswith("building"):
                tags["building"] = re.split("[.|#]", kind + ".yes")[1]
            points = np.array(parse_shape(attributes["shape"])).reshape(-1, 2)
            if not (np.abs(points) < _FARTHEST).all():
                raise ValueError("an outline's coordinates are too large to be real")
            polygons.append((points, tags))
            in_degrees.append(attributes.get("geo", "").lower() in ("1", "true", "yes", "on", "x", "t"))

    scan_xml(path, "buildings", note)
    own = _other_projection(path, location, projection)
    outlines = []
    for (points, tags), geo in zip(polygons, in_degrees, strict=True):
        if "building" in tags and has_walls(tags) and len(np.unique(points, axis=0)) >= 3:
            if projection is not None:
                points = (
                    projection.to_metres(points) if geo else projection.from_other(own or projection, points)
                )
                if not np.isfinite(points).all():
                    raise InputError(f"{path}: an outline does not lie on Earth.")
            elif geo:
                raise InputError(f"{path}: the outlines are in degrees, but the roads have no projection.")
            outlines.append(from_one_ring(points))
    return outlines


def _other_projection(path: Path, location: Attributes, roads: Projection | None) -> Projection | None:
    """Return the projection that polyconvert noted in the file, if the roads have another."""
    try:
        own = projection_of(location) if roads else None
    except ValueError as error:
        raise InputError(f"{path}: its <location> is damaged ({error}).") from None
    if own is None or roads is None or (own.crs == roads.crs and math.dist(own.offset, roads.offset) < 1):
        return None
    log.warning("%s was made for another network. Its buildings are placed by their own projection.", path)
    return own
