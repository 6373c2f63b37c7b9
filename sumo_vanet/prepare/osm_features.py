"""What an OSM file holds besides the road network: buildings, bus lines and points of interest."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import shapely

from sumo_vanet.common.errors import InputError
from sumo_vanet.files.xml import Attributes, scan_xml

POINT_OF_INTEREST_KEYS = ("amenity", "shop", "tourism", "leisure", "office")
BUS_ROUTES = ("bus", "trolleybus")
_MAIN_ROADS = ("trunk", "primary", "secondary", "tertiary")

LonLat = tuple[float, float]


@dataclass
class OsmFeatures:
    """Geometry is in degrees. `ways_by_class` counts the ways by their `highway` tag."""

    ways_by_class: Counter[str] = field(default_factory=Counter)
    one_way_main_roads: list[list[LonLat]] = field(default_factory=list)
    buildings: dict[str, list[LonLat]] = field(default_factory=dict)
    bus_lines: list[tuple[str, list[LonLat]]] = field(default_factory=list)
    points_of_interest: dict[str, LonLat] = field(default_factory=dict)


def scan_osm(path: Path) -> OsmFeatures:
    """Read OSM XML in any order of nodes, ways and relations. A damaged file is refused."""
    scanner = _Scanner(path)
    scan_xml(path, "map", scanner.on_start, scanner.on_end)
    return scanner.features()


@dataclass
class _Object:
    id: str
    tags: dict[str, str] = field(default_factory=dict)
    parts: list[str] = field(default_factory=list)


class _Scanner:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._positions: dict[str, LonLat] = {}
        self._way_nodes: dict[str, list[str]] = {}
        self._tagged: dict[str, list[_Object]] = {"node": [], "way": [], "relation": []}
        self._current = _Object("")
        self._deleted = False

    def on_start(self, tag: str, attributes: Attributes) -> None:
        if tag == "nd":
            self._current.parts.append(attributes["ref"])
        elif tag == "tag":
            self._current.tags[attributes["k"]] = attributes.get("v", "")
        elif tag in self._tagged:
            self._current = _Object(attributes["id"])
            self._deleted = attributes.get("action") == "delete" or attributes.get("visible") == "false"
            if tag == "node" and not self._deleted:
                lon, lat = float(attributes["lon"]), float(attributes["lat"])
                if not (abs(lon) <= 180 and abs(lat) <= 90):
                    raise ValueError(f"{lon:g}, {lat:g} is not a longitude and a latitude")
                self._positions[attributes["id"]] = lon, lat
        elif (
            tag == "member"
            and attributes["type"] == "way"
            and attributes.get("role") not in ("inner", "platform")
        ):
            self._current.parts.append(attributes["ref"])

    def on_end(self, tag: str) -> None:
        if tag in self._tagged and not self._deleted:
            if tag == "way":
                self._way_nodes[self._current.id] = self._current.parts
            if self._current.tags:
                self._tagged[tag].append(self._current)

    def _line(self, way_id: str) -> list[LonLat]:
        return [self._positions[node] for node in self._way_nodes.get(way_id, ()) if node in self._positions]

    def features(self) -> OsmFeatures:
        if self._way_nodes and not self._positions:
            raise InputError(f"{self._path}: the map has ways but none of their nodes. Export it with both.")
        found = OsmFeatures()
        for node in self._tagged["node"]:
            if _is_of_interest(node):
                found.points_of_interest[f"n{node.id}"] = self._positions[node.id]
        for way in self._tagged["way"]:
            line = self._line(way.id)
            if "highway" in way.tags and len(line) > 1:
                found.ways_by_class[way.tags["highway"]] += 1
                one_way = way.tags.get("oneway") == "yes" and way.tags["highway"] in _MAIN_ROADS
                if one_way or way.tags["highway"] == "motorway" or way.tags.get("junction") == "roundabout":
                    found.one_way_main_roads.append(line)
            if _is_building(way) and len(line) > 3 and line[0] == line[-1]:
                found.buildings[f"w{way.id}"] = line
            if line and _is_of_interest(way):
                found.points_of_interest[f"w{way.id}"] = line[0]
        for relation in self._tagged["relation"]:
            lines = [line for line in map(self._line, relation.parts) if len(line) > 1]
            if relation.tags.get("route") in BUS_ROUTES:
                # A line's two directions are two relations with one `ref`.
                name = relation.tags.get("ref", relation.id)
                found.bus_lines += [(name, line) for line in lines]
            elif _is_building(relation) and relation.tags.get("type") == "multipolygon":
                rings = shapely.polygonize([shapely.LineString(line) for line in lines])
                for index, ring in enumerate(rings.geoms):
                    found.buildings[f"r{relation.id}.{index}"] = list(ring.exterior.coords)
        return found


def _is_building(item: _Object) -> bool:
    return item.tags.get("building", "no") != "no"


def _is_of_interest(item: _Object) -> bool:
    return any(key in item.tags for key in POINT_OF_INTEREST_KEYS)
