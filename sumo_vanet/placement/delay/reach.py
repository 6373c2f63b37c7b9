"""The delay problem as facility location: which site can serve which segment, and how fast."""

import heapq

import numpy as np
from scipy.sparse import bmat, csgraph, csr_array

from sumo_vanet.common.arrays import Floats, Ints
from sumo_vanet.common.compiled import kernel
from sumo_vanet.common.errors import InfeasibleError, list_some
from sumo_vanet.placement.delay.problem import DelayProblem
from sumo_vanet.placement.facility.model import Facilities, facilities
from sumo_vanet.placement.siting import Sites
from sumo_vanet.radio.links import ON_THE_EDGE, points_in_range


@kernel
def _spread(
    graph: tuple[Ints, Ints, Floats], first: Ints, sources: Ints, limits: Floats, wanted: Ints
) -> tuple[Ints, Ints, Floats]:
    """Run Dijkstra from each site's segments, as far as each segment's limit. Return (site, client, delay).

    SciPy's would fill a dense row for each site, and offers only one limit for all. The queue holds the
    time from a segment's far end, and `graph` ends with each segment's own time.
    """
    start, neighbour, times = graph
    sites, clients, delays = [0][:0], [0][:0], [0.0][:0]
    settled = np.full(len(limits), -1)
    for site in range(len(first) - 1):
        queue = [(0.0, 0)][:0]
        for index in range(first[site], first[site + 1]):
            heapq.heappush(queue, (0.0, sources[index]))
        while queue:
            time, segment = heapq.heappop(queue)
            if settled[segment] != site:
                settled[segment] = site
                if wanted[segment] >= 0:
                    sites.append(site)
                    clients.append(wanted[segment])
                    delays.append(max(time - times[segment] / 2, 0.0))
                for other in neighbour[start[segment] : start[segment + 1]]:
                    if settled[other] != site and time + times[other] - times[other] / 2 < limits[other]:
                        heapq.heappush(queue, (time + times[other], other))
    return np.array(sites), np.array(clients), np.array(delays)


def require_reachable(problem: DelayProblem, sites: Sites, whose: str, remedy: str) -> None:
    """Refuse a threshold that an RSU on every one of `sites` would still miss."""
    existing = problem.siting.existing
    ranges = np.append(np.full(len(sites.xy), problem.radio_range), existing.ranges)
    delays = np.where(problem.has_traffic, problem.delays(np.concatenate([sites.xy, existing.xy]), ranges), 0)
    failing = np.argsort(-delays, kind="stable")[: (delays >= problem.threshold).sum()]
    if len(failing):
        names = list_some(problem.segments.ids[index] for index in failing)
        possible = (
            f"The least threshold that can be met is just above {np.ceil(delays.max() * 1000) / 1000:g} s."
            if np.isfinite(delays.max())
            else f"No threshold can be met: {np.isinf(delays).sum():,} of them have no road to any such site."
        )
        raise InfeasibleError(
            f"A threshold of {problem.threshold:g} s cannot be met on {whose}. Even with an RSU on each, "
            f"{len(failing):,} segments fail: {names}. {possible} {remedy}"
        )


def as_facilities(problem: DelayProblem, sites: Sites) -> Facilities:
    """Return the model whose objective is the problem's. Its clients are the segments with traffic."""
    opening = problem.cost_weight * (problem.rsu_cost + sites.costs)
    site, segment = points_in_range(
        sites.xy, np.full(len(opening), problem.radio_range + ON_THE_EDGE), problem.midpoints, problem.links
    )
    standing = problem.delays(problem.siting.existing.xy, problem.siting.existing.ranges)
    # No optimum leaves a segment with a delay that would pay for a site of its own. Timing that from the
    # segment's far end only loosens the limit.
    own_site = np.full(len(problem.segments), np.inf)
    np.minimum.at(own_site, segment, opening[site] / problem.delay_weight)
    entries = csr_array(np.where(np.isfinite(own_site), own_site, 0)[None])
    joined = bmat([[problem.graph, csr_array((len(own_site), 1))], [entries, None]], format="csr")
    worth_a_site = csgraph.dijkstra(joined, indices=len(own_site))[:-1] * (1 + 1e-9)
    limits = np.minimum(np.minimum(worth_a_site, standing), problem.threshold)

    graph = problem.graph.indptr.astype(np.int64), problem.graph.indices.astype(np.int64), problem.times
    wanted = np.where(problem.has_traffic, np.cumsum(problem.has_traffic) - 1, -1)
    sites_of, clients, delays = _spread(
        graph, np.searchsorted(site, np.arange(len(opening) + 1)), segment, limits, wanted
    )
    fallback = np.where(standing < problem.threshold, standing, np.inf)[problem.has_traffic]
    return facilities(
        opening, (sites_of, clients, problem.delay_weight * delays), problem.delay_weight * fallback, sites.xy
    )
