"""How RSUs serve vehicles at one instant: directly, or over other vehicles."""

import numpy as np
import scipy

from sumo_vanet.common.arrays import Floats, Ints
from sumo_vanet.common.compiled import kernel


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
    waiting = np.flatnonzero(np.bincount(vehicle[assigned[vehicle] < 0]))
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
    graph = scipy.sparse.coo_array((capacity, arcs), shape=(sink + 1, sink + 1)).tocsr()
    flow = scipy.sparse.csgraph.maximum_flow(graph, source, sink).flow.tocoo()
    moved = (flow.data > 0) & (flow.row < vehicles)
    assigned[flow.row[moved]] = flow.col[moved] - vehicles
    return assigned


@kernel
def hops_to_rsu(count: int, links: Ints, in_rsu_range: Ints) -> Floats:
    """Return each vehicle's hops to the nearest RSU: 1 in its range, infinite with no path.

    A breadth-first search. SciPy's would spend longer on building its graph than this takes.
    """
    ends = links.ravel()
    first, following = np.full(count, -1), np.empty(len(ends), np.int64)
    for end in range(len(ends)):
        following[end], first[ends[end]] = first[ends[end]], end
    hops, queue, tail = np.full(count, np.inf), np.empty(count, np.int64), 0
    for vehicle in in_rsu_range:
        if hops[vehicle] > 1:
            hops[vehicle], queue[tail], tail = 1, vehicle, tail + 1
    for head in range(count):
        end = first[queue[head]] if head < tail else -1
        while end >= 0:
            other = ends[end ^ 1]
            if hops[other] == np.inf:
                hops[other], queue[tail], tail = hops[queue[head]] + 1, other, tail + 1
            end = following[end]
    return hops
