"""The OSM file that netconvert reads. It wants nodes, ways and relations in that order, and each once."""

from collections.abc import Iterator
from pathlib import Path

from sumo_vanet.files.xml import DECLARATION, element
from sumo_vanet.inputs.osm.elements import OsmMap, Tags

# Paths and rails are no roads, but netconvert cuts roads where they cross, which numbers the edges.
_NETWORK_KEYS = ("highway", "railway", "waterway", "aeroway", "aerialway", "route", "cycleway", "busway")


def write_osm_source(osm: OsmMap, target: Path) -> dict[int, int]:
    """Write the same bytes for the same streets, and return the map's way behind each way written.

    A way is cut where it lacks nodes, since netconvert would draw a straight road across the gap.
    """
    ways: dict[int, tuple[int, list[int]]] = {}
    spare = osm.unused_way_ids()
    for number, way in osm.ways.items():
        if any(key in way.tags for key in _NETWORK_KEYS):
            for index, run in enumerate(osm.stretches(way)):
                # netconvert names the way back along 7 as -7, which may be one of JOSM's new ways.
                clashes = number < 0 and -number in osm.ways
                ways[next(spare) if index or clashes else number] = number, run
    with target.open("w", encoding="utf-8", errors="replace", newline="") as file:
        file.writelines([DECLARATION, '<osm version="0.6">\n'])
        file.writelines(_elements(osm, ways))
        file.write("</osm>\n")
    return {written: number for written, (number, _) in ways.items()}


def _elements(osm: OsmMap, ways: dict[int, tuple[int, list[int]]]) -> Iterator[str]:
    for node in sorted({node for _, run in ways.values() for node in run}):
        lon, lat = osm.positions[node]
        place = {"id": node, "lon": f"{lon:.7f}", "lat": f"{lat:.7f}"}
        yield element("node", place, _tags(osm.node_tags.get(node, {})))
    for written, (number, run) in sorted(ways.items()):
        references = "".join(f'<nd ref="{node}"/>' for node in run)
        yield element("way", {"id": written}, references + _tags(osm.ways[number].tags))
    renamed = {("way", number): written for written, (number, _) in reversed(ways.items())}
    for number, relation in osm.relations.items():
        if relation.tags.get("type", "").startswith("restriction"):
            members = (
                {"type": kind, "ref": renamed.get((kind, ref), ref), "role": role}
                for kind, ref, role in relation.members
            )
            listed = "".join(element("member", member) for member in members)
            yield element("relation", {"id": number}, listed + _tags(relation.tags))


def _tags(tags: Tags) -> str:
    return "".join(
        element("tag", {"k": key, "v": value}) for key, value in sorted(tags.items()) if key and value
    )
