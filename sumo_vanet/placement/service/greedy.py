"""Lazy greedy by gain per cost. QoS is submodular, so an old gain is an upper bound on the new one."""

import heapq

import numpy as np

from sumo_vanet.common.arrays import Floats, Ints
from sumo_vanet.common.compiled import kernel
from sumo_vanet.placement.service.coverage import Coverage
from sumo_vanet.placement.service.discretisation import discretise
from sumo_vanet.placement.service.draft_plan import DraftPlan
from sumo_vanet.placement.service.flow import Flow, commit, open_rsu, roll_back
from sumo_vanet.placement.service.problem import ServiceProblem
from sumo_vanet.placement.service.request import Found, Request

# Budgets and costs are sums of prices in floating point.
COST_TOLERANCE = 1e-6
# A smaller share of all the vehicles is rounding, not service.
_NO_GAIN = 2e-6


@kernel
def _entry(gain: int, cost: float, candidate: int) -> tuple[float, int, int]:
    """Ties are scattered, or RSUs at their user limit would pile up on neighbouring sites."""
    return -gain / max(cost, 1e-9), candidate * 2654435761 % 2**32, candidate


@kernel
def add_greedily(
    coverage: Coverage, flow: Flow, costs: Floats, types: int, budget: float
) -> tuple[Ints, Ints]:
    """Open candidates on free sites while any fits `budget` and helps. Return them, and their gains."""
    surveys, least = coverage.surveys, _NO_GAIN * coverage.supply.sum()
    taken = np.zeros(len(costs) // types, np.bool_)
    queue = [(0.0, 0, 0)][:0]
    for candidate in range(len(costs)):
        taken[candidate // types] |= flow.is_open[candidate * surveys]
        gain = 0
        for row in range(candidate * surveys, (candidate + 1) * surveys):
            gain += min(
                coverage.limit[row], coverage.amount[coverage.start[row] : coverage.start[row + 1]].sum()
            )
        if gain > least:
            heapq.heappush(queue, _entry(gain, costs[candidate], candidate))

    chosen, gains, count = np.zeros(len(taken), np.int64), np.zeros(len(taken), np.int64), 0
    while queue:
        candidate = heapq.heappop(queue)[2]
        if taken[candidate // types] or costs[candidate] > budget + COST_TOLERANCE:
            continue
        gain = open_rsu(coverage, flow, candidate)
        entry = _entry(gain, costs[candidate], candidate)
        if gain > least and (not queue or entry[0] <= queue[0][0]):
            commit(flow)
            chosen[count], gains[count], taken[candidate // types] = candidate, gain, True
            count += 1
            budget -= costs[candidate]
        else:
            roll_back(coverage, flow)
            if gain > least:
                heapq.heappush(queue, entry)
    return chosen[:count], gains[:count]


def greedy(problem: ServiceProblem, request: Request) -> Found:
    """Return the plan after each step of the greedy."""
    candidates, coverage = discretise(problem)
    flow = DraftPlan(coverage, candidates.buildable).flow
    chosen, _ = add_greedily(coverage, flow, candidates.costs, candidates.types, request.ceiling)
    return Found([candidates.plan(chosen[: size + 1]) for size in range(len(chosen))])
