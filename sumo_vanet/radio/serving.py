"""Assigning vehicles to RSUs at one instant."""

import numpy as np
from scipy.sparse import coo_array, csgraph

from sumo_vanet.arrays import Floats, Ints


def assign_vehicles(rsu: Ints, vehicle: Ints, limits: Floats, previous: Ints) -> Ints:
    """Serve as many vehicles as possible, each by one RSU in range, within the user limits.

    Parameters
    ----------
    rsu, vehicle
        The pairs that are in range.
    limits
        Each RSU's user limit.
    previous
        Each vehicle's RSU a moment ago, or -1. A vehicle keeps it unless moving lets another be served.

    Returns
    -------
    Each vehicle's RSU, or -1.
    """
    vehicles, rsus = len(previous), len(limits)
    assigned = np.full(vehicles, -1)
    kept = previous[vehicle] == rsu
    assigned[vehicle[kept]] = rsu[kept]
    waiting = np.unique(vehicle[assigned[vehicle] < 0])
    spare = np.minimum(limits, vehicles) - np.bincount(rsu[kept], minlength=rsus)
    if not len(waiting):
        return assigned

    # A max-flow on the residual graph of the kept assignments only adds to them.
    source, sink = vehicles + rsus, vehicles + rsus + 1
    rsu_node = vehicles + rsu
    tails = [np.full(len(waiting), source), np.where(kept, rsu_node, vehicle), vehicles + np.arange(rsus)]
    heads = [waiting, np.where(kept, vehicle, rsu_node), np.full(rsus, sink)]
    capacity = np.concatenate([np.ones(len(waiting) + len(rsu)), np.maximum(spare, 0)]).astype(np.int32)
    arcs = np.concatenate(tails).astype(np.int32), np.concatenate(heads).astype(np.int32)
    graph = coo_array((capacity, arcs), shape=(sink + 1, sink + 1)).tocsr()
    flow = csgraph.maximum_flow(graph, source, sink).flow.tocoo()
    moved = (flow.data > 0) & (flow.row < vehicles)
    assigned[flow.row[moved]] = flow.col[moved] - vehicles
    return assigned
