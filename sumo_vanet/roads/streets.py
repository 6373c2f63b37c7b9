"""Merging a network's directed edges into streets that run from one real junction to the next."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import shapely

from sumo_vanet.roads.network import Network

# Two edges between the same junctions are one road only if they also run alongside each other.
_SAME_ROAD_WIDTH = 20.0


class Link(NamedTuple):
    """An edge and the others that share its road. `backward` says how a street runs through it."""

    edges: list[int]
    backward: bool


class Street(NamedTuple):
    from_node: int
    to_node: int
    links: list[Link]


def find_streets(network: Network) -> list[Street]:
    """Chain the roads through every junction that only joins two of them."""
    roads = _merge_directions(network)
    ends = network.edge_nodes[[edges[0] for edges in roads]].tolist()
    meeting: dict[int, list[tuple[int, bool]]] = defaultdict(list)
    for road, (start, end) in enumerate(ends):
        meeting[start].append((road, False))
        meeting[end].append((road, True))

    used = [False] * len(roads)
    streets = []
    # A ring without a real junction is left for last, and starts anywhere.
    for first_node in sorted(meeting, key=lambda node: len(meeting[node]) == 2):
        for departure in meeting[first_node]:
            node, links, onward = first_node, [], [departure]
            while step := next((way for way in onward if not used[way[0]]), None):
                road, backward = step
                used[road] = True
                links.append(Link(roads[road], backward))
                node = ends[road][0 if backward else 1]
                onward = meeting[node] if len(meeting[node]) == 2 else []
            if links:
                streets.append(Street(first_node, node, links))
    return streets


def _merge_directions(network: Network) -> list[list[int]]:
    middles = shapely.get_coordinates(
        shapely.line_interpolate_point(network.edge_lines, 0.5, normalized=True)
    )
    between: dict[tuple[int, int], list[list[int]]] = defaultdict(list)
    for edge, (start, end) in enumerate(network.edge_nodes.tolist()):
        roads = between[min(start, end), max(start, end)]
        for road in roads:
            if np.hypot(*(middles[road[0]] - middles[edge])) <= _SAME_ROAD_WIDTH:
                road.append(edge)
                break
        else:
            roads.append([edge])
    return [road for roads in between.values() for road in roads]
