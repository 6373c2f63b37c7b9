"""Letting the vehicles that are due to start on a closed lane wait.

SUMO lets them wait if they are free to choose their lane. One that names a closed lane stops the simulation,
and one that draws its lane at random on a closed road crashes it.
"""

from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from xml.etree import ElementTree

from sumo_vanet.files.atomic import write_text
from sumo_vanet.files.xml import Attributes, read_tree, scan_xml

_VEHICLES = ("vehicle", "trip", "flow")


def free_depart_lanes(copies: Iterable[Path], closed_lanes: Collection[str], default: str) -> None:
    """Rewrite our `copies` of the user's files. `default` is the `departLane` of vehicles without one."""
    first_edges: dict[str, str] = {}
    concerned = [path for path in copies if _scan(path, first_edges, default)]
    closed_edges = {lane.rpartition("_")[0] for lane in closed_lanes}
    for path in concerned:
        root = read_tree(path, "route")
        for vehicle in (node for node in root.iter() if node.tag in _VEHICLES):
            lane, start = vehicle.get("departLane", default), _first_edge(vehicle, first_edges)
            starts = closed_edges if start is None else closed_edges & {start}
            if any(lane == "random" or f"{edge}_{lane}" in closed_lanes for edge in starts):
                vehicle.set("departLane", "free")
        write_text(path, ElementTree.tostring(root, encoding="unicode"))


def _scan(path: Path, first_edges: dict[str, str], default: str) -> bool:
    """Note where the file's named routes start, and say whether any of its vehicles is bound to a lane."""
    lanes = set()

    def note(tag: str, attributes: Attributes) -> None:
        if tag in _VEHICLES:
            lanes.add(attributes.get("departLane", default))
        elif tag == "route" and "id" in attributes:
            first_edges[attributes["id"]] = attributes.get("edges", "").strip().partition(" ")[0]

    scan_xml(path, "route", note)
    return any(lane == "random" or lane.isdecimal() for lane in lanes)


def _first_edge(vehicle: ElementTree.Element, first_edges: Mapping[str, str]) -> str | None:
    """Return None where it cannot be told, as with a zone or a distribution of routes."""
    if "departEdge" in vehicle.attrib:
        return None
    if (own := vehicle.find("route")) is not None:
        return own.get("edges", "").strip().partition(" ")[0]
    return vehicle.get("from") or first_edges.get(vehicle.get("route", ""))
