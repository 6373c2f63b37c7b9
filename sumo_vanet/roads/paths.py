"""Fastest routes over a network's edges, and how far a route runs within a circle."""

from collections.abc import Mapping, Sequence

import numpy as np
import shapely

from sumo_vanet.common.arrays import Floats, Ints, Unsigned
from sumo_vanet.common.compiled import kernel
from sumo_vanet.roads.network import Network

# Seconds that crossing a junction adds, without and with signals.
_AT_A_JUNCTION, _AT_SIGNALS = 2.0, 12.0
# Unsigned, since numba makes floats of a mix with signed numbers.
_ONE, _EDGE_BITS, _EDGE_MASK = np.uint64(1), np.uint64(26), np.uint64(2**26 - 1)


class Router:
    """`usual` is what a map says of each edge: its length at the limit, and the junction at its end."""

    def __init__(self, network: Network) -> None:
        self._network = network
        waits = np.where(network.junction_signals[network.edge_nodes[:, 1]], _AT_SIGNALS, _AT_A_JUNCTION)
        self.usual: Floats = network.edge_lengths / np.maximum(network.edge_speeds, 0.1) + waits
        self._graphs: dict[str, tuple[Unsigned, Unsigned]] = {}

    def fastest(
        self, vehicle_class: str, origin: int, destination: int, known: Mapping[int, float]
    ) -> list[int]:
        """Return the edges from `origin` to `destination`, if any. `known` seconds replace the usual ones."""
        if vehicle_class not in self._graphs:
            tails, heads = self._network.turns_open_to(vehicle_class).T
            first = np.searchsorted(tails, np.arange(len(self.usual) + 1))
            self._graphs[vehicle_class] = first.astype(np.uint32), heads.astype(np.uint32)
        seconds = self.usual.copy()
        seconds[np.fromiter(known, np.int64, len(known))] = np.fromiter(known.values(), float, len(known))
        return _search(*self._graphs[vehicle_class], seconds, origin, destination)[::-1].tolist()


@kernel
def _search(first: Unsigned, heads: Unsigned, seconds: Floats, origin: int, destination: int) -> Ints:
    """Dijkstra's search, which returns the route backwards.

    SciPy's cannot stop at the destination. An edge costs the same from anywhere, so its first offer holds.
    An entry of the heap is milliseconds above the edge's bits, which makes it one number to compare.
    """
    before, heap, size = np.full(len(seconds), -1, np.int32), np.empty(len(seconds) + 2, np.uint64), _ONE
    before[origin], heap[1] = origin, origin
    while size and before[destination] < 0:
        edge, time = heap[1] & _EDGE_MASK, heap[1] >> _EDGE_BITS
        last, place, child = heap[size], _ONE, _ONE + _ONE
        size -= _ONE
        while child <= size:
            child += np.uint64(heap[child + _ONE] < heap[child])
            if last <= heap[child]:
                break
            heap[place], place, child = heap[child], child, child + child
        heap[place] = last
        for turn in range(first[edge], first[edge + _ONE]):
            head = heads[turn]
            if before[head] < 0:
                before[head], size = edge, size + _ONE
                entry, place = (time + np.uint64(1000 * seconds[head] + 0.5)) << _EDGE_BITS | head, size
                while place > _ONE and entry < heap[place >> _ONE]:
                    heap[place], place = heap[place >> _ONE], place >> _ONE
                heap[place] = entry
    route, length = np.empty(len(seconds), np.int64), int(before[destination] >= 0)
    route[0] = destination
    while length and route[length - 1] != origin:
        route[length], length = before[route[length - 1]], length + 1
    return route[:length]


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
