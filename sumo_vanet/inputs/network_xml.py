"""Reading a SUMO network. sumolib's reader builds an object for every lane, and is several times slower."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from xml.sax.saxutils import unescape

import numpy as np
import shapely

from sumo_vanet.common.arrays import Ints
from sumo_vanet.common.cycle_collector import rare_collections
from sumo_vanet.common.errors import InputError
from sumo_vanet.files.xml import Attributes, root_tag, scan_xml
from sumo_vanet.inputs.location import projection_of
from sumo_vanet.roads.network import MOTOR_CLASSES, Network, Passage, class_bit

_EVERY_CLASS = (1 << len(MOTOR_CLASSES)) - 1
_QUOTES = {"&apos;": "'", "&quot;": '"'}

Point = tuple[float, float]


@rare_collections()
def read_network(path: Path | str) -> Network:
    """Read the roads open to motor vehicles from a `.net.xml`, plain or compressed."""
    path = Path(path)
    if (tag := root_tag(path, "network")) != "net":
        raise InputError(
            f"{path}: this is <{tag}>, not a SUMO network. `sumo-vanet import` makes one of a map."
        )
    reader = _Reader()
    scan_xml(path, "network", reader.on_start)
    roads = {name: edge for name, edge in reader.edges.items() if edge.open_lanes and not edge.internal}
    if not roads:
        raise InputError(f"{path}: the network has no roads open to motor vehicles.")
    try:
        return reader.build(roads)
    except (KeyError, ValueError, IndexError) as error:
        raise InputError(f"{path}: the network is damaged ({error!r}). Build it again.") from None


@cache
def _permissions(allow: str | None, disallow: str | None) -> int:
    listed = (allow or disallow or "").split()
    named = _EVERY_CLASS if "all" in listed else sum(class_bit(name) for name in {*listed} & {*MOTOR_CLASSES})
    return named if allow else _EVERY_CLASS & ~named


def parse_shape(shape: str) -> list[Point]:
    """Return the x and y of SUMO's `x,y[,z] x,y[,z] ...`."""
    return [(float(x), float(y)) for x, y, *_ in (point.split(",") for point in shape.split())]


@dataclass
class _Edge:
    attributes: Attributes
    internal: bool
    permissions: list[int] = field(default_factory=list)
    open_lanes: list[Attributes] = field(default_factory=list)


class _Reader:
    def __init__(self) -> None:
        self.edges: dict[str, _Edge] = {}
        self._edge = _Edge({}, internal=True)
        self._junctions: dict[str, tuple[Point, bool]] = {}
        self._connections: list[Attributes] = []
        self._header: Attributes = {}
        self._handlers: dict[str, Callable[[Attributes], None]] = {
            "net": self._header.update,
            "location": self._header.update,
            "edge": self._add_edge,
            "lane": self._add_lane,
            "junction": self._add_junction,
            "connection": self._connections.append,
        }

    def on_start(self, tag: str, attributes: Attributes) -> None:
        if handler := self._handlers.get(tag):
            handler(attributes)

    def _add_edge(self, attributes: Attributes) -> None:
        function = attributes.get("function", "normal")
        self._edge = _Edge(attributes, internal=function == "internal")
        if function in ("normal", "internal"):
            self.edges[attributes["id"]] = self._edge

    def _add_lane(self, attributes: Attributes) -> None:
        permissions = _permissions(attributes.get("allow"), attributes.get("disallow"))
        self._edge.permissions.append(permissions)
        if permissions:
            self._edge.open_lanes.append(attributes)

    def _add_junction(self, attributes: Attributes) -> None:
        kind = attributes.get("type", "")
        if kind != "internal":
            position = float(attributes["x"]), float(attributes["y"])
            self._junctions[attributes["id"]] = position, kind.startswith("traffic_light")

    def build(self, roads: dict[str, _Edge]) -> Network:
        edges = list(roads.values())
        ends = [(edge.attributes["from"], edge.attributes["to"]) for edge in edges]
        junction_ids, nodes = np.unique(ends, return_inverse=True)
        lines = [self._centre_line(edge) for edge in edges]
        lane_shapes = [edge.open_lanes[0]["shape"].split() for edge in edges]
        turns, passages = self._turns({name: index for index, name in enumerate(roads)})
        return Network(
            junction_ids=tuple(junction_ids.tolist()),
            junction_xy=np.array([self._junctions[name][0] for name in junction_ids]),
            junction_signals=np.array([self._junctions[name][1] for name in junction_ids]),
            edge_ids=tuple(roads),
            edge_nodes=nodes.reshape(-1, 2),
            edge_lines=shapely.linestrings(
                [point for line in lines for point in line],
                indices=np.repeat(np.arange(len(lines)), [len(line) for line in lines]),
            ),
            edge_entries=np.array([parse_shape(shape[0])[0] for shape in lane_shapes]),
            edge_exits=np.array([parse_shape(shape[-1])[0] for shape in lane_shapes]),
            edge_lengths=np.array([float(edge.open_lanes[0]["length"]) for edge in edges]),
            edge_lanes=np.array([len(edge.open_lanes) for edge in edges]),
            edge_lane_ids=tuple(tuple(lane["id"] for lane in edge.open_lanes) for edge in edges),
            edge_speeds=np.array([max(float(lane["speed"]) for lane in edge.open_lanes) for edge in edges]),
            edge_permissions=np.array([np.bitwise_or.reduce(edge.permissions) for edge in edges]),
            edge_classes=tuple(_road_class(edge.attributes.get("type", "")) for edge in edges),
            # netconvert escapes the names that it takes from OSM twice.
            edge_names=tuple(unescape(edge.attributes.get("name", ""), _QUOTES) for edge in edges),
            turns=turns[:, :2],
            turn_permissions=turns[:, 2],
            passages=passages,
            projection=projection_of(self._header),
            left_hand=self._header.get("lefthand", "").lower() in ("1", "true"),
            boundary=tuple(map(float, self._header.get("convBoundary", "0,0,0,0").split(",", 3))),
        )

    def _centre_line(self, edge: _Edge) -> list[Point]:
        start, end = (self._junctions[edge.attributes[side]][0] for side in ("from", "to"))
        inner = parse_shape(edge.attributes.get("shape", ""))[1:-1]
        if start == end and all(point == start for point in inner):
            # Junctions can coincide, and a line without length could hold no density.
            inner = [(start[0] + 0.05, start[1])]
        return [start, *inner, end]

    def _turns(self, index: dict[str, int]) -> tuple[Ints, dict[str, Passage]]:
        second_part = {
            connection["from"]: _edge_of_lane(connection["via"])
            for connection in self._connections
            if "via" in connection and connection["from"] not in index
        }
        turns, passages = [], {}
        for connection in self._connections:
            source, target = connection["from"], connection["to"]
            if source not in index or target not in index:
                continue
            permissions = (
                self.edges[source].permissions[int(connection["fromLane"])]
                & self.edges[target].permissions[int(connection["toLane"])]
                & _permissions(connection.get("allow"), connection.get("disallow"))
            )
            first = _edge_of_lane(connection.get("via", ""))
            if first in self.edges:
                permissions &= self.edges[first].permissions[int(connection["via"].rpartition("_")[2])]
            turns.append((index[source], index[target], permissions))
            inside = [name for name in (first, second_part.get(first, "")) if self._is_open(name)]
            for part, name in enumerate(inside):
                length = float(self.edges[name].open_lanes[0]["length"])
                span = part / len(inside), (part + 1) / len(inside)
                passages[name] = Passage(index[source], index[target], length, *span)
        return np.array(turns, dtype=np.int64).reshape(-1, 3), passages

    def _is_open(self, name: str) -> bool:
        return name in self.edges and bool(self.edges[name].open_lanes)


def _edge_of_lane(lane_id: str) -> str:
    return lane_id.rpartition("_")[0]


def _road_class(edge_type: str) -> str:
    """Return `primary` for `highway.primary|railway.tram`."""
    parts = edge_type.split("|")
    return next((part for part in parts if part.startswith("highway.")), parts[0]).removeprefix("highway.")
