"""PBF to OSM XML, because netconvert cannot read PBF."""

from pathlib import Path

import osmium
from osmium.filter import EntityFilter, KeyFilter

from sumo_vanet.common.errors import InputError
from sumo_vanet.prepare.osm_features import BUS_ROUTES, POINT_OF_INTEREST_KEYS

# Degrees kept around the crop, so that a road which leaves it still ends at its next junction.
_MARGIN = 0.02


def pbf_to_xml(source: Path, target: Path, bounds: tuple[float, float, float, float] | None) -> None:
    """Write what the import uses, and only what touches `bounds`: an extract can be a whole country."""
    west, south, east, north = bounds or (-180, -90, 180, 90)
    west, south, east, north = west - _MARGIN, south - _MARGIN, east + _MARGIN, north + _MARGIN

    def inside(place: osmium.osm.Location) -> bool:
        return place.valid() and west <= place.lon <= east and south <= place.lat <= north

    pbf = osmium.io.File(str(source), "pbf")
    wanted = KeyFilter("highway", "building", "restriction", "route", *POINT_OF_INTEREST_KEYS)
    kept = osmium.IdTracker()
    ways = set()
    try:
        for item in osmium.FileProcessor(pbf).with_locations().with_filter(wanted):
            if isinstance(item, osmium.osm.Node) and inside(item.location):
                kept.add_node(item.id)
            elif isinstance(item, osmium.osm.Way) and any(inside(node.location) for node in item.nodes):
                ways.add(item.id)
                kept.add_way(item.id)
                kept.add_references(item)
            elif isinstance(item, osmium.osm.Relation):
                members = [member.ref for member in item.members if member.type == "w"]
                if "building" in item.tags:
                    # Its outline's ways carry no tags, so only their nodes can tell where it is.
                    kept.add_relation(item.id)
                    kept.add_references(item)
                elif item.tags.get("route", "bus") in BUS_ROUTES and ways.intersection(members):
                    kept.add_relation(item.id)
        for item in (
            osmium.FileProcessor(pbf).with_filter(EntityFilter(osmium.osm.WAY)).with_filter(kept.id_filter())
        ):
            kept.add_references(item)
        with osmium.SimpleWriter(str(target)) as writer:
            osmium.apply(pbf, kept.id_filter(), writer)
    except RuntimeError as error:
        raise InputError(
            f"{source}: the PBF file is truncated or damaged ({error}). Download it again."
        ) from None
