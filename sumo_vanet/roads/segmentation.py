"""Cutting a network into segments, and finding the segment under a vehicle."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely.ops import substring

from sumo_vanet.common.arrays import Floats, Ints
from sumo_vanet.roads.network import Network
from sumo_vanet.roads.segments import Segments
from sumo_vanet.roads.streets import Street, find_streets

# Keeps a vehicle at the very end of an edge on that edge's own street.
_INSIDE = 1e-6
# An edge's length is taken for its shape's within these metres or this share, as lanes lie beside the line.
_SAME_METRES, _SAME_SHARE = 5.0, 0.1


class Places(NamedTuple):
    """Inside a junction, a vehicle counts as at the very end of the edge that it came from."""

    segment: Ints
    offset: Floats
    edge: Ints
    edge_share: Floats


class Locator:
    """Maps SUMO's (edge id, position) to (segment, metres along it).

    All segments lie end to end on one axis, and each edge is an interval of that axis. An edge inside a
    junction is two intervals: it leads to the junction's centre on one street and away on the next.

    `map_scale` holds each edge's metres on the map for a metre that SUMO drives.
    """

    def __init__(self, network: Network, edge_spans: Floats, bounds: Floats) -> None:
        self._bounds, self._spans = bounds, np.sort(edge_spans)
        self._rows = {name: row for row, name in enumerate([*network.edge_ids, *network.passages])}
        start, end = edge_spans.T
        entry, leave = (
            start + (end - start) * np.clip(_share_along(network, points), _INSIDE, 1 - _INSIDE)
            for points in (network.edge_entries, network.edge_exits)
        )
        middle = (entry + leave) / 2
        # Without lanes inside junctions, an edge's length stands for the way from centre to centre.
        on_map, driven = np.abs(leave - entry if network.passages else end - start), network.edge_lengths
        differs = np.abs(on_map - driven) > np.maximum(_SAME_METRES, _SAME_SHARE * driven)
        self.map_scale: Floats = np.where(differs, on_map / np.maximum(driven, 0.01), 1.0)
        passages = np.array(list(network.passages.values()), dtype=float).reshape(-1, 5)
        before, after = passages[:, :2].T.astype(int)
        nudge = (end - start) * _INSIDE
        self._halves = np.concatenate(
            [
                np.stack([entry, middle, middle, leave], axis=1),
                np.stack(
                    [leave[before], (end - nudge)[before], (start + nudge)[after], entry[after]], axis=1
                ),
            ]
        ).reshape(-1, 2, 2)
        self._lengths = np.maximum(np.concatenate([network.edge_lengths, passages[:, 2]]), 0.01)
        self._parts = np.concatenate([np.tile([0.0, 1.0], (len(start), 1)), passages[:, 3:]])
        self._edges = np.concatenate([np.arange(len(start)), before])

    def along_segments(self, by_edge: Floats) -> Floats:
        """Add up a value such as a flow over the edges side by side, and average it along each segment."""
        ends, changes = self._spans.T.ravel(), np.append(by_edge, -by_edge)
        order = np.argsort(ends, kind="stable")
        integral = np.append(0, np.cumsum(np.cumsum(changes[order])[:-1] * np.diff(ends[order])))
        totals = np.diff(np.interp(self._bounds, ends[order], integral))
        return np.maximum(totals / np.maximum(np.diff(self._bounds), 1e-9), 0).round(6)

    def locate(self, edge_ids: Sequence[str], positions: Floats) -> Places:
        """Return where vehicles are. The segment is -1 off the motor roads."""
        row = np.fromiter(map(self._rows.get, edge_ids, repeat(-1)), np.int64, len(edge_ids))
        begin, end = self._parts[row].T
        driven = np.clip(positions / self._lengths[row], 0, 1)
        progress = 2 * (begin + (end - begin) * driven)
        half = (progress >= 1).astype(int)
        low, high = self._halves[row, half].T
        axis = low + (high - low) * (progress - half)
        segment = np.clip(np.searchsorted(self._bounds, axis) - 1, 0, len(self._bounds) - 2)
        edge = self._edges[row]
        return Places(
            np.where(row < 0, -1, segment),
            axis - self._bounds[segment],
            edge,
            np.where(edge == row, driven, 1),
        )


def _share_along(network: Network, points: Floats) -> Floats:
    return np.nan_to_num(
        shapely.line_locate_point(network.edge_lines, shapely.points(points), normalized=True)
    )


@dataclass(frozen=True)
class Segmentation:
    """A network's segments, still without traffic, and how they relate to its edges.

    `segments.speed` is the speed limit. `edges` lists the edges that each segment lies on, the one
    under its middle first. `junctions` indexes the network's junctions at which streets end.
    """

    network: Network
    segments: Segments
    edges: Sequence[Sequence[int]]
    junctions: Ints
    locator: Locator

    @property
    def road_km(self) -> float:
        return float(self.segments.lengths.sum()) / 1000

    def summary(self) -> dict[str, Any]:
        network = self.network
        return {
            "edges": len(network.edge_ids),
            "junctions": len(network.junction_ids),
            "segments": len(self.segments),
            "road_km": self.road_km,
            "lane_km": network.lane_km,
            "signals": int(network.junction_signals.sum()),
            "driving_side": "left" if network.left_hand else "right",
            "projection": asdict(network.projection) if network.projection else None,
        }


def segment_network(network: Network, max_length: float = 500.0) -> Segmentation:
    """Merge directions and chains, then split what is longer than `max_length` metres into equal parts."""
    streets = find_streets(network)
    edge_lengths = shapely.length(network.edge_lines)
    spans = np.empty((len(network.edge_ids), 2))
    lines: list[shapely.LineString] = []
    bounds, edges = [0.0], []
    from_nodes, to_nodes = [], []
    for street, line in zip(streets, _street_lines(network, streets), strict=True):
        origin = bounds[-1]
        cuts = [origin]
        for link in street.links:
            cuts.append(cuts[-1] + edge_lengths[link.edges[0]])
            for edge in link.edges:
                against = network.edge_nodes[edge, 0] != network.edge_nodes[link.edges[0], 0]
                spans[edge] = cuts[-2:] if against == link.backward else cuts[:-3:-1]
        length = cuts[-1] - origin
        parts = max(1, math.ceil(length / max_length - 1e-9))
        inner = [f"s{len(lines) + part}|s{len(lines) + part + 1}" for part in range(parts - 1)]
        from_nodes += [network.junction_ids[street.from_node], *inner]
        to_nodes += [*inner, network.junction_ids[street.to_node]]
        for part in range(parts):
            low, high = length * part / parts, length * (part + 1) / parts
            lines.append(line if parts == 1 else substring(line, low, high))
            edges.append(_edges_under(street, cuts, origin + low, origin + high))
            bounds.append(origin + high)

    segments = Segments(
        ids=tuple(f"s{index}" for index in range(len(lines))),
        from_nodes=tuple(from_nodes),
        to_nodes=tuple(to_nodes),
        lines=np.array(lines, dtype=object),
        density=np.zeros(len(lines)),
        speed=network.edge_speeds[[under[0] for under in edges]],
        projection=network.projection,
    )
    junctions = np.unique([street[:2] for street in streets])
    return Segmentation(network, segments, edges, junctions, Locator(network, spans, np.array(bounds)))


def _street_lines(network: Network, streets: Sequence[Street]) -> Sequence[shapely.LineString]:
    points, owner = shapely.get_coordinates(network.edge_lines, return_index=True)
    first = np.searchsorted(owner, np.arange(len(network.edge_ids) + 1)).tolist()
    order: list[int] = []
    counts = []
    for street in streets:
        along: list[int] = []
        for link in street.links:
            vertices = range(first[link.edges[0]], first[link.edges[0] + 1])
            along += vertices[:: -1 if link.backward else 1][bool(along) :]
        order += along
        counts.append(len(along))
    return shapely.linestrings(points[order], indices=np.repeat(np.arange(len(streets)), counts))


def _edges_under(street: Street, cuts: Sequence[float], low: float, high: float) -> list[int]:
    middle = (low + high) / 2
    touched = [index for index in range(len(street.links)) if cuts[index] < high and cuts[index + 1] > low]
    touched.sort(key=lambda index: not cuts[index] <= middle <= cuts[index + 1])
    return [edge for index in touched for edge in street.links[index].edges]
