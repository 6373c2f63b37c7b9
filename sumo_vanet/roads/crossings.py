"""Which junctions a vehicle passed between two sightings."""

import heapq
from collections.abc import Mapping

import numpy as np

from sumo_vanet.common.arrays import Floats
from sumo_vanet.roads.segments import Segments

_MOST_NODES_SEARCHED = 2000


def count_crossings(segments: Segments, moves: Mapping[tuple[int, int], int]) -> Floats:
    """Count passes at each node, taking every move from one segment to another by the shortest way."""
    nodes = segments.nodes.tolist()
    neighbours: list[list[tuple[int, float]]] = [[] for _ in segments.node_ids]
    for (start, end), length in zip(nodes, segments.lengths.tolist(), strict=True):
        neighbours[start].append((end, length))
        neighbours[end].append((start, length))
    crossings = [0.0] * len(neighbours)
    for (origin, destination), vehicles in moves.items():
        shared = set(nodes[origin]) & set(nodes[destination])
        for node in shared or _shortest_way(neighbours, nodes[origin], nodes[destination]):
            # Two segments can meet at both ends, and the vehicle used only one.
            crossings[node] += vehicles / max(len(shared), 1)
    return np.array(crossings)


def _shortest_way(
    neighbours: list[list[tuple[int, float]]], starts: list[int], ends: list[int]
) -> tuple[int, ...]:
    # The ways are a few nodes long. SciPy's search would set up the whole city for each.
    queue: list[tuple[float, tuple[int, ...]]] = [(0.0, (node,)) for node in sorted(starts)]
    settled: set[int] = set()
    while queue and len(settled) < _MOST_NODES_SEARCHED:
        distance, way = heapq.heappop(queue)
        if way[-1] in ends:
            return way
        if way[-1] not in settled:
            settled.add(way[-1])
            for node, length in neighbours[way[-1]]:
                heapq.heappush(queue, (distance + length, (*way, node)))
    return ()
