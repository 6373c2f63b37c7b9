"""Choosing a SUMO network's edges by area and class.

netconvert crops to a single ring, and takes a street with tram rails for a class of its own.
"""

from pathlib import Path

import shapely

from sumo_vanet.files.xml import Attributes, scan_xml
from sumo_vanet.inputs.network_xml import Point, parse_shape
from sumo_vanet.prepare.netconvert import highway_values
from sumo_vanet.roads.projection import Projection

# Degrees by which a road on the area's border may seem outside, since a network stores centimetres.
_ROUNDING = 5e-6


def chosen_edges(
    network: Path,
    projection: Projection | None,
    area: shapely.Geometry | None,
    classes: tuple[str, ...] | None,
) -> list[str]:
    """Return the edges, for any kind of traffic, that touch `area` and are of one of the `classes`."""
    edges: list[Attributes] = []
    junctions: dict[str, Point] = {}

    def note(tag: str, attributes: Attributes) -> None:
        if tag == "edge" and "from" in attributes:
            edges.append(attributes)
        elif tag == "junction":
            junctions[attributes["id"]] = float(attributes["x"]), float(attributes["y"])

    scan_xml(network, "network", note)
    if classes:
        types = {f"{prefix}{value}" for value in highway_values(classes) for prefix in ("highway.", "")}
        edges = [edge for edge in edges if types.intersection(edge.get("type", "").split("|"))]
    if area is not None and projection is not None:
        shapes = [
            parse_shape(e.get("shape", "")) or [junctions[e["from"]], junctions[e["to"]]] for e in edges
        ]
        lines = shapely.transform([shapely.LineString(shape) for shape in shapes], projection.to_degrees)
        area = area.buffer(_ROUNDING)
        shapely.prepare(area)
        edges = [edge for edge, line in zip(edges, lines, strict=True) if area.intersects(line)]
    return [edge["id"] for edge in edges]
