"""Reading building outlines, and making the link model that a scenario asks for."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import shapely

from sumo_vanet.common.arrays import Floats
from sumo_vanet.common.errors import InputError
from sumo_vanet.common.user_code import load_named
from sumo_vanet.files.xml import Attributes, scan_xml
from sumo_vanet.inputs.formats import is_xml
from sumo_vanet.inputs.network_xml import parse_shape
from sumo_vanet.inputs.siting_files import read_polygons
from sumo_vanet.radio.models import DISC, LinkBudget, LinkModel
from sumo_vanet.roads.projection import Projection
from sumo_vanet.scenario.schema import Radio

if TYPE_CHECKING:
    from sumo_vanet.radio.buildings import Buildings

_FARTHEST = 1e9


def read_buildings(path: Path | str | Sequence[Path], projection: Projection | None = None) -> "Buildings":
    """Read the polygons of type `building` in SUMO files, or all those of a GIS file or a WKT table."""
    from sumo_vanet.radio.buildings import Buildings

    paths = [Path(path)] if isinstance(path, Path | str) else path
    outlines = [
        outline
        for each in paths
        for outline in (
            _sumo_outlines(each, projection)
            if is_xml(each, "buildings")
            else read_polygons(each, projection, "buildings")
        )
    ]
    if not any(shapely.area(shapely.make_valid(outline)) > 0 for outline in outlines):
        where = ", ".join(map(str, paths)) or "The scenario"
        raise InputError(
            f"{where}: it has no building outlines. Give a file of them with --buildings or radio.buildings, "
            "or choose another radio model."
        )
    return Buildings(outlines)


def _sumo_outlines(path: Path, projection: Projection | None) -> list[shapely.Polygon]:
    outlines = []

    def note(tag: str, attributes: Attributes) -> None:
        if tag == "poly" and attributes.get("type", "").startswith("building"):
            points = np.array(parse_shape(attributes["shape"])).reshape(-1, 2)
            if attributes.get("geo", "").lower() in ("1", "true"):
                if projection is None:
                    raise ValueError("the outlines are in degrees, but the roads have no projection")
                points = projection.to_metres(points)
            if not (np.abs(points) < _FARTHEST).all():
                raise ValueError("an outline's coordinates are too large to be real")
            if len(np.unique(points, axis=0)) >= 3:
                outlines.append(shapely.Polygon(points))

    scan_xml(path, "buildings", note)
    return outlines


def link_model(
    radio: Radio, projection: Projection | None, xy: Floats, outlines: Sequence[Path] = ()
) -> LinkModel:
    """`xy` are points of the roads. `outlines` are searched for buildings unless the settings name a file."""
    if radio.model == "disc":
        return DISC
    if ":" in radio.model:
        model = load_named(radio.model, "radio model")()
        if not isinstance(model, LinkModel):
            raise InputError(f"The radio model {radio.model} must make a sumo_vanet.LinkModel.")
        return model
    buildings = None
    if radio.model == "buildings":
        buildings = read_buildings(radio.buildings or outlines, projection)
        area = shapely.multipoints(xy).envelope.buffer(radio.range)
        if len(xy) and not shapely.intersects(area, buildings.outlines).any():
            raise InputError(
                f"{radio.buildings or 'The scenario'}: no building stands near the roads. "
                "Are the outlines in this network's coordinates?"
            )
    return LinkBudget(
        radio.exponent, radio.fading, radio.delivery, buildings, radio.wall_loss, radio.depth_loss
    )
