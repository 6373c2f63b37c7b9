"""PBF, OPL and o5m, through osmium."""

from pathlib import Path
from typing import Any

import osmium
from osmium.filter import IdFilter

from sumo_vanet.common.errors import InputError
from sumo_vanet.inputs.osm.elements import Bounds, LonLat, Member, OsmMap, position

_KINDS = {"n": "node", "w": "way", "r": "relation"}
# osmium does not see Ctrl-C while it skips nodes, so a filter lets one in so many through.
_SKIPPED_AT_ONCE = 200_000


def read_with_osmium(path: Path, form: str, osm: OsmMap, bounds: Bounds | None) -> None:
    """Keep only what reaches into `bounds`: an extract can be a whole country.

    Each kind of element has a pass of its own, so that the file's order does not matter.
    """
    west, south, east, north = bounds or (-180, -90, 180, 90)

    def each(kind: Any) -> Any:
        return osmium.FileProcessor(osmium.io.File(str(path), form), kind)

    def inside(place: Any) -> bool:
        return bool(place.valid() and west <= place.lon <= east and south <= place.lat <= north)

    turns: set[int] = set()
    try:
        for index, node in enumerate(each(osmium.osm.NODE)):
            if index % _SKIPPED_AT_ONCE == 0:
                turns.add(abs(node.id))
            if not bounds or inside(node.location) or node.deleted or node.id in osm.positions:
                _add(node, osm)
        near = set(osm.positions)
        for way in each(osmium.osm.WAY):
            if (
                not bounds
                or way.deleted
                or way.id in osm.ways
                or any(node.ref in near or inside(node.location) for node in way.nodes)
            ):
                _add(way, osm)
        for relation in each(osmium.osm.RELATION):
            ways = (member.ref for member in relation.members if member.type == "w")
            if relation.deleted or relation.id in osm.relations or not osm.ways.keys().isdisjoint(ways):
                _add(relation, osm)
        beyond = {node for way in osm.ways.values() for node in way.nodes if isinstance(node, int)} - near
        if bounds and beyond:
            nodes = each(osmium.osm.NODE)
            # osmium's filter takes no negative ids, which JOSM gives to what is not uploaded yet.
            for node in nodes.with_filter(IdFilter(beyond | turns)) if min(beyond) > 0 else nodes:
                if node.id in beyond:
                    _add(node, osm)
    except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
        raise InputError(
            f"{path}: the {form.upper()} file is truncated or damaged ({error}). Download it again."
        ) from None


def _place(location: Any) -> LonLat | None:
    return position(location.lon, location.lat) if location.valid() else None


def _add(item: Any, osm: OsmMap) -> None:
    kind, tags = _KINDS[item.type_str()], dict(item.tags) if len(item.tags) else {}
    if item.deleted:
        osm.delete(kind, item.id, item.version)
    elif kind == "node":
        osm.add_node(item.id, _place(item.location), tags, item.version)
    elif kind == "way":
        osm.add_way(item.id, [osm.refer(n.ref, _place(n.location)) for n in item.nodes], tags, item.version)
    else:
        members = [Member(_KINDS[each.type], each.ref, each.role) for each in item.members]
        osm.add_relation(item.id, members, tags, item.version)
