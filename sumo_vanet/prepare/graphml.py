"""An osmnx graph back to OSM XML, so that one importer serves both.

osmnx's own exporter needs an unsimplified graph built with `all_oneway`, which users' files rarely are.
"""

from pathlib import Path
from typing import Any

from sumo_vanet.common.errors import InputError
from sumo_vanet.files.atomic import write_text
from sumo_vanet.files.xml import document, element, open_unpacked, scan_xml

_KEPT_TAGS = ("highway", "lanes", "maxspeed", "name", "junction", "access", "bridge", "tunnel", "service")


def graphml_to_osm(source: Path, target: Path) -> None:
    """Write the graph's streets as ways. Turn restrictions are not in a graph, so they stay lost."""
    graph = _load(source)
    numbers = {node: number for number, node in enumerate(graph.nodes, start=1)}
    nodes = [
        element("node", {"id": numbers[node], "lon": data["x"], "lat": data["y"]}, _tags(data, ["highway"]))
        for node, data in graph.nodes(data=True)
    ]
    ways: list[str] = []
    written = set()
    for start, end, data in graph.edges(data=True):
        bends = list(data["geometry"].coords)[1:-1] if "geometry" in data else []
        one_way = data.get("oneway", not graph.has_edge(end, start))
        if not one_way and (end, start, len(bends), frozenset(bends)) in written:
            continue
        written.add((start, end, len(bends), frozenset(bends)))
        inner = range(len(nodes) + 1, len(nodes) + 1 + len(bends))
        nodes += [
            element("node", {"id": n, "lon": x, "lat": y}) for n, (x, y) in zip(inner, bends, strict=True)
        ]
        references = "".join(element("nd", {"ref": n}) for n in [numbers[start], *inner, numbers[end]])
        tags = _tags(
            {"highway": "unclassified", **data, "oneway": "yes" if one_way else "no"}, [*_KEPT_TAGS, "oneway"]
        )
        ways.append(element("way", {"id": len(ways) + 1}, references + tags))
    write_text(target, document("osm", "".join(nodes + ways), {"version": "0.6"}))


def _load(source: Path) -> Any:
    import osmnx

    scan_xml(source, "map", lambda *_: None)
    try:
        with open_unpacked(source) as stream:
            # osmnx hands this to the XML parser, which reads bytes in their declared encoding.
            graph = osmnx.load_graphml(graphml_str=stream.read())  # type: ignore[arg-type]
        if osmnx.projection.is_projected(graph.graph["crs"]):
            graph = osmnx.project_graph(graph, to_latlong=True)
        if not all("x" in data and "y" in data for _, data in graph.nodes(data=True)):
            raise KeyError("x and y")
    except Exception as error:
        # networkx, pyproj and osmnx each raise errors of their own on a foreign graph.
        raise InputError(
            f"{source}: not a graph that osmnx saved ({error!r}). It needs a crs, and x and y on each node."
        ) from None
    return graph


def _tags(data: dict[str, Any], keys: list[str]) -> str:
    # An edge that osmnx simplified lists the values of all the ways that it joins.
    values = {
        key: min(data[key], key=str) if isinstance(data[key], list) else data[key]
        for key in keys
        if key in data
    }
    return "".join(element("tag", {"k": key, "v": value}) for key, value in values.items())
