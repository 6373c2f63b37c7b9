"""How much random traffic a network carries before it jams."""

import numpy as np
import scipy

from sumo_vanet.common.arrays import Floats
from sumo_vanet.prepare.trip_ends import TripSampler
from sumo_vanet.roads.network import Network

_PILOT_TRIPS, _PILOT_ORIGINS = 3000, 120
# Hourly vehicles a lane passes into a junction: with signals, on a street, and on a fast road.
_AT_SIGNALS, _ON_STREETS, _ON_FAST_ROADS = 700.0, 1000.0, 1800.0
_FAST = 19.0
# The default rate keeps the busiest roads at this share of their capacity...
_BUSIEST_UTILISATION = 0.3
# ...and the network at this many vehicles per km of lane, driving freely.
_FREE_FLOW_DENSITY = 3.0


def edge_capacities(network: Network) -> Floats:
    """Return a rough capacity for each edge, in vehicles per hour."""
    per_lane = np.where(network.edge_speeds > _FAST, _ON_FAST_ROADS, _ON_STREETS)
    return network.edge_lanes.astype(float) * np.where(
        network.junction_signals[network.edge_nodes[:, 1]], _AT_SIGNALS, per_lane
    )


def suitable_rate(network: Network, sampler: TripSampler) -> float:
    """Return vehicles per hour that fill the network without jamming it, whatever the seed."""
    use = _edge_use(sampler)
    if not use.any():
        return 0.0
    by_density = _FREE_FLOW_DENSITY * network.lane_km * 3600 / (use @ sampler.times)
    by_bottleneck = _BUSIEST_UTILISATION / (use / edge_capacities(network)).max()
    return float(f"{min(by_density, by_bottleneck):.2g}")


def _edge_use(sampler: TripSampler) -> Floats:
    """Estimate the share of all trips that use each edge, from the fastest paths of a pilot sample."""
    pairs = sampler.draw(_PILOT_TRIPS, np.random.default_rng(0))
    use = np.zeros(len(sampler.times))
    if not len(pairs):
        return use
    # One tree of paths serves every destination, so few origins make many trips.
    for origin in pairs[:_PILOT_ORIGINS, 0]:
        times, before = scipy.sparse.csgraph.dijkstra(sampler.graph, indices=origin, return_predecessors=True)
        edges = pairs[np.isfinite(times[pairs[:, 1]]), 1][:200]
        weight = 1 / len(edges)
        while len(edges):
            np.add.at(use, edges, weight)
            edges = before[edges]
            edges = edges[edges >= 0]
    return use / len(pairs[:_PILOT_ORIGINS])
