"""What an OSM map holds besides the road network: buildings, bus lines and points of interest."""

from dataclasses import dataclass, field
from pathlib import Path

import shapely

from sumo_vanet.inputs.osm.elements import Bounds, LonLat, OsmMap, Relation, Tags, Way
from sumo_vanet.inputs.osm.reading import read_osm
from sumo_vanet.inputs.walls import has_walls

POINT_OF_INTEREST_KEYS = ("amenity", "shop", "tourism", "leisure", "office")
BUS_ROUTES = ("bus", "trolleybus")
_MAIN_ROADS = ("trunk", "primary", "secondary", "tertiary")


@dataclass
class OsmFeatures:
    """Geometry is in degrees."""

    osm: OsmMap
    one_way_main_roads: list[list[LonLat]] = field(default_factory=list)
    buildings: dict[str, shapely.Polygon] = field(default_factory=dict)
    bus_lines: list[tuple[str, list[LonLat]]] = field(default_factory=list)
    points_of_interest: dict[str, LonLat] = field(default_factory=dict)


def scan_osm(path: Path, bounds: Bounds | None = None) -> OsmFeatures:
    """Read a map in any form. What lies outside `bounds` may be left out. A damaged file is refused."""
    osm = read_osm(path, bounds)
    found = OsmFeatures(osm)
    for number, tags in osm.node_tags.items():
        if _is_of_interest(tags) and number in osm.positions:
            found.points_of_interest[f"n{number}"] = osm.positions[number]
    for number, way in osm.ways.items():
        line = osm.line(way.nodes)
        if direction := _main_road_direction(way.tags):
            found.one_way_main_roads += [osm.line(run)[::direction] for run in osm.stretches(way)]
        if _is_building(way.tags) and len(line) > 3 and line[0] == line[-1]:
            found.buildings[f"w{number}"] = shapely.Polygon(line)
        if _is_of_interest(way.tags) and (place := line[0] if line else osm.centres.get(("way", number))):
            found.points_of_interest[f"w{number}"] = place
    for number, relation in osm.relations.items():
        if relation.tags.get("route") in BUS_ROUTES:
            # A line's two directions are two relations with one `ref`.
            name = relation.tags.get("ref", str(number))
            ways = (way for _, role, way in _member_ways(relation, osm) if role != "platform")
            found.bus_lines += [(name, osm.line(run)) for way in ways for run in osm.stretches(way)]
        elif relation.tags.get("type") == "multipolygon":
            _add_multipolygon(number, relation, found)
    return found


def _member_ways(relation: Relation, osm: OsmMap) -> list[tuple[int, str, Way]]:
    members = (member for member in relation.members if member.kind == "way" and member.id in osm.ways)
    return [(member.id, member.role, osm.ways[member.id]) for member in members]


def _add_multipolygon(number: int, relation: Relation, found: OsmFeatures) -> None:
    members = _member_ways(relation, found.osm)
    outers = {way_id: way for way_id, role, way in members if role != "inner"}
    # Older maps tag the outer way, and leave the relation with its type alone.
    tags = next(iter(outers.values())).tags if outers and len(relation.tags) == 1 else relation.tags
    if "building" not in tags:
        return
    for way_id in outers:
        found.buildings.pop(f"w{way_id}", None)
    if not has_walls(tags):
        return
    rings = []
    for wanted in {role for _, role, _ in members}:
        lines = [found.osm.line(way.nodes) for _, role, way in members if role == wanted]
        drawn = shapely.union_all([shapely.LineString(line) for line in lines if len(set(line)) > 1])
        rings += [(wanted, shapely.Polygon(face.exterior)) for face in shapely.polygonize([drawn]).geoms]
    area = shapely.Polygon()
    for role, ring in sorted(rings, key=lambda each: (-each[1].area, each[0])):
        is_courtyard = role == "inner" or (not role and area.contains(ring))
        area = area.difference(ring) if is_courtyard else area.union(ring)
    for index, part in enumerate(shapely.get_parts(shapely.normalize(area))):
        if part.area:
            found.buildings[f"r{number}.{index}"] = part


def _main_road_direction(tags: Tags) -> int:
    """Return 1 or -1 for a one-way main road along or against its nodes, and otherwise 0."""
    highway, implied = tags.get("highway"), tags.get("junction") == "roundabout"
    implied = highway is not None and (implied or highway == "motorway")
    if not (implied or highway in _MAIN_ROADS):
        return 0
    return {"yes": 1, "true": 1, "1": 1, "-1": -1, "no": 0}.get(tags.get("oneway", ""), int(implied))


def _is_building(tags: Tags) -> bool:
    return "building" in tags and has_walls(tags)


def _is_of_interest(tags: Tags) -> bool:
    return any(key in tags for key in POINT_OF_INTEREST_KEYS)
