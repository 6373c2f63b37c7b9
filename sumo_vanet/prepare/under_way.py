"""Roads that are already filled when a simulation begins, so that its traffic is steady sooner."""

from collections.abc import Sequence

import numpy as np
import scipy

from sumo_vanet.common.arrays import Floats
from sumo_vanet.prepare.trip_ends import TripSampler
from sumo_vanet.roads.network import Network

# SUMO's drivers take this much longer than the limit allows, and these seconds at junctions and signals.
_SLOWER, _AT_A_JUNCTION, _AT_SIGNALS = 1.12, 2.5, 10.0
_PILOT_TRIPS, _PILOT_ORIGINS = 300, 20
# With fewer edges ahead of it, a vehicle is as good as there.
_FEWEST_EDGES = 3


def driving_times(network: Network) -> Floats:
    """Estimate the seconds from entering each edge to entering the next, in traffic that flows."""
    waits = np.where(network.junction_signals[network.edge_nodes[:, 1]], _AT_SIGNALS, _AT_A_JUNCTION)
    return _SLOWER * network.edge_lengths / np.maximum(network.edge_speeds, 0.1) + waits


def trip_times(network: Network, sampler: TripSampler) -> Floats:
    """Estimate the seconds that a sample of random trips take."""
    pairs, graph = sampler.draw(_PILOT_TRIPS, np.random.default_rng(0)), sampler.graph.copy()
    graph.data = driving_times(network)[graph.indices]
    times = scipy.sparse.csgraph.dijkstra(graph, indices=pairs[:_PILOT_ORIGINS, 0])[:, pairs[:, 1]]
    return times[np.isfinite(times)]


def rest_of(route: Sequence[int], times: Floats, driven: float, outlasts: float = 0.0) -> Sequence[int]:
    """Return what is left of a route after `driven` seconds: nothing, unless it `outlasts` so many more."""
    leaves = np.cumsum(times[np.asarray(route)])
    rest = route[int(np.searchsorted(leaves, driven)) :]
    is_nearly_there = len(rest) < _FEWEST_EDGES and leaves[-1] - driven < 60
    return () if is_nearly_there or leaves[-1] - driven <= outlasts else rest
