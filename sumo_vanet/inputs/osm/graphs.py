"""An osmnx graph back to the ways that it was made of, so that one importer serves both.

Turn restrictions are not in a graph, so they stay lost.
"""

import ast
import math
import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from sumo_vanet.common.errors import InputError
from sumo_vanet.files.xml import open_unpacked, scan_xml
from sumo_vanet.inputs.osm.elements import LonLat, OsmMap, Reference, Tags, position
from sumo_vanet.roads.projection import Projection
from sumo_vanet.scenario.schema import ROAD_CLASSES

Record = Mapping[str, Any]
Edge = tuple[str, str, Record]

_NOT_TAGS = {
    *("osmid", "geometry", "length", "reversed", "from", "to", "u", "v", "key", "id", "x", "y", "lon", "lat"),
    *("bearing", "grade", "grade_abs", "speed_kph", "travel_time", "street_count"),
}
_BACKWARDS = ("-1", "reverse", "T")
_RANKED_CLASSES = [value for name in ROAD_CLASSES for value in (name, f"{name}_link")]


class _Piece(NamedTuple):
    """An edge. `way` is the lowest id of the ways that it joins."""

    way: int
    start: int
    end: int
    bends: tuple[LonLat, ...]
    tags: tuple[tuple[str, str], ...]


def read_graph(path: Path, form: str, osm: OsmMap) -> None:
    try:
        with warnings.catch_warnings(action="ignore"):
            crs, nodes, edges = _load_graphml(path) if form == "graphml" else _load_geopackage(path)
        _add_graph(Projection(str(crs)), nodes, edges, osm)
    except InputError:
        raise
    except Exception as error:
        # networkx, GDAL, pyproj and osmnx each raise errors of their own on a foreign graph.
        raise InputError(
            f"{path}: not a graph that osmnx saved ({error!r}). "
            "It needs a crs, nodes with x and y, and edges."
        ) from None


def _load_graphml(path: Path) -> tuple[Any, dict[str, Record], list[Edge]]:
    import osmnx

    scan_xml(path, "map", lambda *_: None)
    with open_unpacked(path) as stream:
        graph = osmnx.load_graphml(
            # osmnx hands this to the XML parser, which reads bytes in their declared encoding.
            graphml_str=stream.read(),  # type: ignore[arg-type]
            node_dtypes=dict.fromkeys(("osmid", "street_count", "elevation"), str),
            edge_dtypes=dict.fromkeys(("osmid", "oneway", "reversed"), str),
        )
    return graph.graph["crs"], dict(graph.nodes(data=True)), list(graph.edges(data=True))


def _load_geopackage(path: Path) -> tuple[Any, dict[str, Record], list[Edge]]:
    import geopandas

    nodes, edges = (geopandas.read_file(path, layer=name) for name in ("nodes", "edges"))
    nodes["x"], nodes["y"] = nodes.geometry.x, nodes.geometry.y
    return (
        nodes.crs,
        {str(row["osmid"]): row for row in nodes.to_dict("records")},
        [(str(row["u"]), str(row["v"]), row) for row in edges.to_dict("records")],
    )


def _values(value: Any) -> list[str]:
    """Return an attribute's values: a simplified edge lists those of all the ways that it joins."""
    if isinstance(value, str) and value.startswith("["):
        with suppress(SyntaxError, ValueError):
            value = ast.literal_eval(re.sub(r"\bnan\b", "None", value))
    return sorted(
        {str(each) for each in (value if isinstance(value, list) else [value])} - {"", "nan", "None"}
    )


def _one_value(key: str, values: list[str]) -> str:
    """A joined edge is as narrow, as slow and as closed as its worst part, and of its highest class."""
    if key == "highway":
        closed = [value for value in values if value not in _RANKED_CLASSES]
        return closed[0] if closed else min(values, key=_RANKED_CLASSES.index)
    if key == "oneway":
        return min(values, key=lambda value: value in ("False", "no"))
    return min(values, key=lambda value: float(n[0]) if (n := re.match(r"\d+(\.\d+)?", value)) else math.inf)


def _tags(record: Record) -> Tags:
    listed = {key: _values(value) for key, value in record.items() if key not in _NOT_TAGS}
    return {key: _one_value(key, values) for key, values in listed.items() if values}


def _implies_one_way(tags: Tags) -> bool:
    return tags.get("highway") == "motorway" or tags.get("junction") in ("roundabout", "circular")


def _mend_direction(tags: Tags) -> None:
    """osmnx has turned backward ways round, and calls a road two-way that lacks the tag."""
    if tags.get("oneway") in ("True", *_BACKWARDS):
        tags["oneway"] = "yes"
    elif tags.get("oneway") == "False":
        tags["oneway"] = "no"
        if _implies_one_way(tags):
            del tags["oneway"]


def _add_graph(projection: Projection, nodes: dict[str, Record], edges: list[Edge], osm: OsmMap) -> None:
    def in_degrees(points: Any) -> list[LonLat]:
        return [position(*point) for point in projection.to_degrees(np.reshape(points, (-1, 2))).tolist()]

    own_ids = all(re.fullmatch(r"-?\d{1,18}", name) for name in nodes)
    numbers = {name: int(name) if own_ids else index for index, name in enumerate(sorted(nodes), start=1)}
    places = in_degrees([(float(node["x"]), float(node["y"])) for node in nodes.values()])
    for (name, node), place in zip(nodes.items(), places, strict=True):
        osm.add_node(numbers[name], place, _tags(node))

    pieces, mixed = [], set()
    for start, end, edge in edges:
        if {str(edge.get("from")), str(edge.get("to"))} == {start, end}:
            # An undirected graph remembers the way's direction here.
            start, end = str(edge["from"]), str(edge["to"])
        first, last = osm.positions[numbers[start]], osm.positions[numbers[end]]
        line = in_degrees(shapely.get_coordinates(edge["geometry"])) if "geometry" in edge else [first, last]
        if math.dist(line[0], first) > math.dist(line[-1], first):
            line.reverse()
        way = min(
            (int(each) for each in _values(edge.get("osmid")) if each.lstrip("-").isdecimal()), default=0
        )
        tags = tuple(sorted(({"highway": "unclassified"} | _tags(edge)).items()))
        backwards = _values(edge.get("reversed")) == ["True"]
        pieces.append((backwards, _Piece(way, numbers[start], numbers[end], tuple(line[1:-1]), tags)))
        if any(len(_values(edge.get(key))) > 1 for key in ("highway", "lanes", "maxspeed")):
            mixed.add(frozenset((start, end)))
    _add_ways(_without_twins(sorted(pieces)), osm)
    _start_rings_at_junctions(osm)
    if mixed:
        osm.notes.append(
            f"osmnx joined ways of different class, lanes or speed into {len(mixed):,} of its streets. Each "
            "gets the fewest lanes and the lowest speed, and is left out if a part is no road. "
            "An unsimplified graph keeps them apart."
        )


def _without_twins(pieces: list[tuple[bool, _Piece]]) -> Iterator[_Piece]:
    """Yield one of the two edges of each two-way street, the one along the way if the graph tells."""

    def key(piece: _Piece, *, turned: bool = False) -> tuple[object, ...]:
        ends = (
            (piece.end, piece.start, piece.bends[::-1]) if turned else (piece.start, piece.end, piece.bends)
        )
        return piece.way, *ends

    present, yielded = {key(piece) for _, piece in pieces}, set()
    # With `all_oneway` each way is drawn once, and keeps its own `oneway` tag or the lack of one.
    drawn_once = not any(key(piece, turned=True) in present for _, piece in pieces)
    for backwards, piece in pieces:
        tags = dict(piece.tags)
        if "oneway" not in tags and not drawn_once:
            tags["oneway"] = str(key(piece, turned=True) not in present)
        if tags.get("oneway") == "False" and key(piece, turned=True) in yielded:
            continue
        yielded.add(key(piece))
        _mend_direction(tags)
        if backwards and tags.get("oneway") != "yes":
            piece = _Piece(piece.way, piece.end, piece.start, piece.bends[::-1], ())
        yield piece._replace(tags=tuple(sorted(tags.items())))


def _add_ways(pieces: Iterator[_Piece], osm: OsmMap) -> None:
    """Chain the edges that share a way and its tags. A way in several chains lends its id to the first."""
    groups = defaultdict(list)
    for piece in sorted(pieces):
        groups[piece.way, piece.tags].append(piece)
    spare = count(max([0, *(way for way, _ in groups)]) + 1)
    for (way, tags), group in groups.items():
        onward = defaultdict(list)
        for piece in group:
            onward[piece.start].append(piece)
        arrivals = Counter(piece.end for piece in group)
        for start in sorted(onward, key=lambda node: arrivals[node] - len(onward[node])):
            while onward[start]:
                here = start
                nodes: list[Reference] = [start]
                while onward[here]:
                    piece = onward[here].pop()
                    here = piece.end
                    nodes += [*piece.bends, here]
                osm.add_way(way if way and way not in osm.ways else next(spare), nodes, dict(tags))


def _start_rings_at_junctions(osm: OsmMap) -> None:
    """A graph forgets where a closed way began, and netconvert puts a junction there."""
    uses = Counter(node for way in osm.ways.values() for node in set(way.nodes))
    for way in osm.ways.values():
        if len(way.nodes) > 2 and way.nodes[0] == way.nodes[-1]:
            ring = way.nodes[:-1]
            at = min(range(len(ring)), key=lambda at: (uses[ring[at]] == 1, str(ring[at])))
            way.nodes = [*ring[at:], *ring[: at + 1]]


def mend_xml_export(osm: OsmMap) -> None:
    """Undo what `save_graph_xml` does to directions, and tell if it has cut ways short."""
    for way in osm.ways.values():
        if way.tags.get("oneway") == "no":
            way.tags["oneway"] = "False"
        _mend_direction(way.tags)
    _start_rings_at_junctions(osm)
    if stray := osm.positions.keys() - {node for way in osm.ways.values() for node in way.nodes}:
        osm.notes.append(
            f"{len(stray):,} of its {len(osm.positions):,} nodes are on no road: osmnx cuts two-way roads "
            "short when it exports a graph built without `all_oneway`. Give the GraphML or the raw OSM."
        )
