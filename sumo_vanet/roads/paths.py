"""Fastest routes over a network's edges, and how far a route runs within a circle."""

import heapq
from collections.abc import Mapping, Sequence

import numpy as np
import shapely

from sumo_vanet.arrays import Floats, Ints
from sumo_vanet.compiled import kernel
from sumo_vanet.roads.network import Network

# Seconds that crossing a junction adds, without and with signals.
_AT_A_JUNCTION, _AT_SIGNALS = 2.0, 12.0


class Router:
    """`usual` is what a map says of each edge: its length at the limit, and the junction at its end."""

    def __init__(self, network: Network) -> None:
        self._network = network
        waits = np.where(network.junction_signals[network.edge_nodes[:, 1]], _AT_SIGNALS, _AT_A_JUNCTION)
        self.usual: Floats = network.edge_lengths / np.maximum(network.edge_speeds, 0.1) + waits
        self._graphs: dict[str, tuple[Ints, Ints]] = {}

    def fastest(
        self, vehicle_class: str, origin: int, destination: int, known: Mapping[int, float]
    ) -> list[int]:
        """Return the edges from `origin` to `destination`, if any. `known` seconds replace the usual ones."""
        if vehicle_class not in self._graphs:
            tails, heads = self._network.turns_open_to(vehicle_class).T
            self._graphs[vehicle_class] = np.searchsorted(tails, np.arange(len(self.usual) + 1)), heads.copy()
        seconds = self.usual.copy()
        seconds[list(known)] = list(known.values())
        before = _search(*self._graphs[vehicle_class], seconds, origin, destination)
        route = [destination]
        while route[-1] != origin:
            route.append(int(before[route[-1]]))
            if route[-1] < 0:
                return []
        return route[::-1]


@kernel
def _search(first: Ints, heads: Ints, seconds: Floats, origin: int, destination: int) -> Ints:
    """Dijkstra's search, which returns the edge before each.

    SciPy's cannot stop at the destination. An edge costs the same from anywhere, so its first offer holds.
    """
    before, waiting = np.full(len(seconds), -1), [(0.0, origin)]
    before[origin] = origin
    while waiting and before[destination] < 0:
        time, edge = heapq.heappop(waiting)
        for head in heads[first[edge] : first[edge + 1]]:
            if before[head] < 0:
                before[head] = edge
                heapq.heappush(waiting, (time + seconds[head], head))
    return before


class RouteShapes:
    def __init__(self, network: Network) -> None:
        self._points, edge = shapely.get_coordinates(network.edge_lines, return_index=True)
        self._first = np.searchsorted(edge, np.arange(len(network.edge_ids) + 1))

    def metres_within(self, routes: Sequence[Ints], xy: Floats, centres: Floats, radii: Floats) -> Floats:
        """Return how far each vehicle drives from `xy`, on its route's first edge, to leave its circle."""
        bounds = np.append(0, np.cumsum([len(route) for route in routes], dtype=np.int64))
        edges = np.concatenate([bounds[:0], *routes])
        return _metres_within(self._points, self._first, edges, bounds, xy - centres, centres, radii)


@kernel
def _metres_within(
    points: Floats, first: Ints, edges: Ints, bounds: Ints, starts: Floats, centres: Floats, radii: Floats
) -> Floats:
    metres = np.zeros(len(radii))
    for vehicle in range(len(radii)):
        here, centre = (
            complex(starts[vehicle, 0], starts[vehicle, 1]),
            complex(centres[vehicle, 0], centres[vehicle, 1]),
        )
        inside = True
        for place in range(bounds[vehicle], bounds[vehicle + 1]):
            ahead, last = first[edges[place]] + 1, first[edges[place] + 1]
            if place == bounds[vehicle]:
                least = np.inf
                for point in range(ahead, last):
                    tail = complex(points[point - 1, 0], points[point - 1, 1]) - centre
                    head = complex(points[point, 0], points[point, 1]) - centre
                    detour = abs(here - tail) + abs(head - here) - abs(head - tail)
                    if detour < least:
                        ahead, least = point, detour
            for point in range(ahead, last):
                there = complex(points[point, 0], points[point, 1]) - centre
                step = abs(there - here)
                if abs(there) > radii[vehicle] and step:
                    along = (here.conjugate() * (there - here)).real / step
                    metres[vehicle] += (
                        np.sqrt(max(along**2 + radii[vehicle] ** 2 - abs(here) ** 2, 0)) - along
                    )
                    inside = False
                    break
                metres[vehicle], here = metres[vehicle] + step, there
            if not inside:
                break
    return metres
