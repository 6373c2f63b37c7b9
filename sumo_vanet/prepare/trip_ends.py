"""Choosing where random trips start and end, so that every one has a route."""

import numpy as np
import scipy
import shapely

from sumo_vanet.common.arrays import Bools, Floats, Ints
from sumo_vanet.roads.network import Network

_ROUNDS = 200
# A dead end counts as the edge of the map within this share of the map's width from its outline.
_FRINGE_BAND = 0.08
# Seconds that any turn costs on top of the driving, when estimating routes.
_TURN_TIME = 2.0


class TripSampler:
    """Draws pairs of edges that one vehicle class can drive between.

    `activity` weighs the edges by what stands beside them, and decides half of the ends inside the map.
    With `every_entry`, a one-way dead end is a way in or out of the map wherever it lies.
    `weights` are each edge's chances to be a trip's first, and its last.
    """

    def __init__(
        self,
        network: Network,
        vehicle_class: str,
        fringe_share: float,
        min_distance: float,
        activity: Floats | None = None,
        every_entry: bool = False,
    ) -> None:
        self._open = network.edges_open_to(vehicle_class)
        turns = network.turns_open_to(vehicle_class)
        self.times = network.edge_lengths / np.maximum(network.edge_speeds, 0.1)
        size = len(self._open)
        self.graph = scipy.sparse.csr_array(
            (self.times[turns[:, 1]] + _TURN_TIME, turns.T), shape=(size, size)
        )
        count, self._component = scipy.sparse.csgraph.connected_components(self.graph, connection="strong")
        self._between = scipy.sparse.csr_array(
            (np.ones(len(turns)), self._component[turns].T), shape=(count, count)
        )
        self._reachable: dict[int, Bools] = {}
        self._starts, self._ends = network.junction_xy[network.edge_nodes.T]
        self._min_distance = min(min_distance, np.hypot(*np.ptp(network.junction_xy, axis=0)) / 4)

        capacity = network.edge_lanes * network.edge_speeds * self._open
        fringe, inner = _fringe_junctions(network, every_entry), capacity * network.edge_lengths
        if activity is not None:
            inner = _mixed(inner, activity * self._open, 0.5)
        self.weights = [
            _mixed(inner, capacity * network.edge_speeds * fringe[nodes], fringe_share)
            for nodes in network.edge_nodes.T
        ]

    def draw(self, count: int, random: np.random.Generator) -> Ints:
        """Return `count` (origin, destination) pairs, or none if the class cannot drive anywhere."""
        found = np.zeros((0, 2), dtype=np.int64)
        for _ in range(_ROUNDS if self._open.any() else 0):
            if len(found) >= count:
                break
            pairs = np.column_stack([random.choice(len(p), max(count, 256), p=p) for p in self.weights])
            far = np.hypot(*(self._starts[pairs[:, 0]] - self._ends[pairs[:, 1]]).T) >= self._min_distance
            found = np.concatenate([found, pairs[far][self.can_drive(pairs[far])]])
        return np.resize(found, (count, 2)) if len(found) else found

    def can_drive(self, pairs: Ints) -> Bools:
        connected = np.zeros(len(pairs), dtype=bool)
        source, target = self._component[pairs].T
        for component in np.unique(source).tolist():
            if component not in self._reachable:
                reached = scipy.sparse.csgraph.breadth_first_order(
                    self._between, component, return_predecessors=False
                )
                self._reachable[component] = np.isin(np.arange(self._between.shape[0]), reached)
            connected[source == component] = self._reachable[component][target[source == component]]
        return connected & self._open[pairs].all(axis=1)


def _mixed(inner: Floats, fringe: Floats, fringe_share: float) -> Floats:
    """A fringe edge stands for the world beyond the map, so its own length does not weigh."""
    share = fringe_share if fringe.any() else 0.0
    return (1 - share) * inner / (inner.sum() or 1) + share * fringe / (fringe.sum() or 1)


def _fringe_junctions(network: Network, anywhere: bool) -> Bools:
    """Return the junctions where roads leave the map: dead ends near its outline, or one-way `anywhere`."""
    size = len(network.junction_ids)
    neighbours = np.bincount(np.unique(np.sort(network.edge_nodes), axis=0).ravel(), minlength=size)
    leaving, entering = (np.bincount(nodes, minlength=size) for nodes in network.edge_nodes.T)
    hull = shapely.multipoints(network.junction_xy).convex_hull
    outline = hull.exterior if hull.geom_type == "Polygon" else hull
    near = (
        shapely.distance(shapely.points(network.junction_xy), outline)
        <= _FRINGE_BAND * np.sqrt(hull.area) + 1
    )
    return (near & (neighbours == 1)) | ((near | anywhere) & ((leaving == 0) | (entering == 0)))
