"""Which of a map's roads did not reach its network, and why."""

import re
from collections import defaultdict
from pathlib import Path

import shapely

from sumo_vanet.common.errors import list_some
from sumo_vanet.files.xml import Attributes, scan_xml
from sumo_vanet.inputs.osm.elements import OsmMap, Way
from sumo_vanet.prepare.netconvert import highway_values
from sumo_vanet.roads.network import Network
from sumo_vanet.scenario.schema import ROAD_CLASSES

_NOT_FOR_CARS = {
    *(
        "footway",
        "path",
        "cycleway",
        "pedestrian",
        "steps",
        "step",
        "stairs",
        "bridleway",
        "track",
        "corridor",
    ),
    *("platform", "elevator", "escalator", "via_ferrata", "ladder", "raceway", "escape", "ford", "crossing"),
    *("construction", "proposed", "planned", "abandoned", "disused", "razed", "dismantled", "no"),
    *("services", "rest_area", "bus_stop", "emergency_bay", "traffic_island", "turning_circle"),
}
_ROADS = set(highway_values(ROAD_CLASSES))
# Metres from an edge within which a way is the same road.
_TOGETHER = 1.0
_UNKNOWN = "dropped by netconvert"

#: The reasons that the user chose, which need no warning.
OTHER_CLASS, OUTSIDE = "of other road classes", "outside the area"


def roads_left_out(
    osm: OsmMap, imported: set[int], network: Network, classes: tuple[str, ...], area: shapely.Geometry | None
) -> dict[str, list[int]]:
    """Return the ways by reason. `imported` are those that the network names."""
    wanted, reasons = set(highway_values(classes)), defaultdict(list)
    edges = shapely.STRtree(network.edge_lines)
    for number, way in osm.ways.items():
        highway = way.tags.get("highway")
        if highway is None or highway in _NOT_FOR_CARS:
            continue
        lines = [osm.line(run) for run in osm.stretches(way)]
        whole = bool(way.nodes) and len(osm.line(way.nodes)) == len(way.nodes)
        if number in imported and whole:
            continue
        drawn = shapely.MultiLineString(lines) if lines else shapely.MultiPoint(osm.line(way.nodes))
        if area is not None and not drawn.is_empty and not area.intersects(drawn):
            reason = OUTSIDE
        elif highway in _ROADS - wanted and number not in imported:
            reason = OTHER_CLASS
        elif not whole:
            reason = f"{'cut short' if lines else 'lost'}, since the map lacks nodes of theirs"
        elif highway not in _ROADS:
            reason = f"of the unknown class highway={highway[:30]}"
        elif (reason := _cause(way)) == _UNKNOWN and _repeats_an_edge(drawn, network, edges):
            continue
        reasons[reason].append(number)
    return dict(reasons)


def _cause(way: Way) -> str:
    tags = way.tags
    if len(set(way.nodes)) < 2:
        return "without length"
    if any(re.fullmatch(r"0+(\.0*)?( .*)?", tags.get(key, "")) for key in ("lanes", "maxspeed")):
        return "tagged with no lanes or no speed"
    return _UNKNOWN


def _repeats_an_edge(drawn: shapely.Geometry, network: Network, edges: shapely.STRtree) -> bool:
    """netconvert keeps one of two ways that run together."""
    if network.projection is None:
        return False
    line = shapely.transform(drawn, network.projection.to_metres)
    points = shapely.points(shapely.get_coordinates(shapely.segmentize(line, 10)))
    return len(set(edges.query(points, "dwithin", _TOGETHER)[0])) == len(points)


def ways_in(network_path: Path) -> set[int]:
    """Return the OSM ways that a network's lanes were made of, or that lie inside its joined junctions."""
    ways: set[int] = set()

    def note(tag: str, attributes: Attributes) -> None:
        if tag == "param" and attributes["key"] in ("origId", "origEdgeIds"):
            for way in map(int, re.findall(r"(?<![#\d])-?\d+", attributes["value"])):
                # In an edge's id, a minus may also mean the way back.
                ways.update((way, abs(way)) if attributes["key"] == "origEdgeIds" else (way,))

    scan_xml(network_path, "network", note)
    return ways


def loss_warning(osm: OsmMap, reasons: dict[str, list[int]]) -> str | None:
    lost = {reason: ways for reason, ways in reasons.items() if reason not in (OTHER_CLASS, OUTSIDE)}
    if not lost:
        return None
    roads = sum(way.tags.get("highway", "no") not in _NOT_FOR_CARS for way in osm.ways.values())
    roads -= len(reasons.get(OTHER_CLASS, ())) + len(reasons.get(OUTSIDE, ()))
    causes = "; ".join(
        f"{len(ways):,} {reason} (way {list_some(map(str, ways), 3)})"
        for reason, ways in sorted(lost.items(), key=lambda each: -len(each[1]))
    )
    return f"the import lost {sum(map(len, lost.values())):,} of its {roads:,} roads: {causes}."
