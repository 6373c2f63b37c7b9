"""Simulated annealing that slides, retypes, moves, adds and drops RSUs under a budget.

The kernels loop where NumPy would index, because array expressions take numba seconds to compile.
"""

from typing import NamedTuple

import numpy as np

from sumo_vanet.common.arrays import Bools, Floats, Ints
from sumo_vanet.common.compiled import copy_into, kernel, lean_kernel, pick
from sumo_vanet.placement.service.coverage import Coverage
from sumo_vanet.placement.service.flow import WORK, Flow, close_rsu, commit, open_rsu, roll_back
from sumo_vanet.placement.service.greedy import COST_TOLERANCE

# Cumulative shares of the moves. The rest are drops.
_SLIDE, _RETYPE, _RELOCATE, _TRADE, _ADD = 0.70, 0.80, 0.86, 0.92, 0.98
# From this part of a run on, money left over is worth nothing.
_SPEND_IT_ALL = 0.8


class Space(NamedTuple):
    """`nearby` lists each site's nearest sites."""

    costs: Floats
    types: int
    nearby: Ints


class Archive(NamedTuple):
    """The best plan seen in each `band` of cost: its units served, its size and its candidates."""

    band: float
    served: Ints
    sizes: Ints
    plans: Ints


@lean_kernel
def _needy_site(coverage: Coverage, flow: Flow, space: Space, kind: int) -> int:
    """Return the one of a few random sites that has the most unserved vehicles in range."""
    best, most = 0, -1
    for _ in range(6):
        site, unserved = pick(len(space.nearby)), 0
        row = (site * space.types + kind) * coverage.surveys + pick(coverage.surveys)
        for arc in range(coverage.start[row], coverage.start[row + 1]):
            unserved += min(flow.unserved[coverage.piece[arc]], coverage.amount[arc])
        if unserved > most:
            best, most = site, unserved
    return best


@lean_kernel
def _propose(
    coverage: Coverage, flow: Flow, space: Space, plan: Ints, size: int, taken: Bools
) -> tuple[int, int]:
    """Put the candidates to close at the end of `plan[:size]`, and those to open right after it.

    Returns how many there are of each: none if the move came to nothing.
    """
    move, types = np.random.random(), space.types
    closing = 0 if not size or _TRADE <= move < _ADD else min(size, 2) if _RELOCATE <= move < _TRADE else 1
    opening = max(closing, 1) if move < _ADD or not size else 0
    for index in range(closing):
        chosen, last = pick(size - index), size - index - 1
        plan[chosen], plan[last] = plan[last], plan[chosen]
    for index in range(opening):
        kind, home = pick(types), -1
        if closing and not _RETYPE <= move < _RELOCATE:
            home = plan[size - index - 1] // types
            kind = plan[size - 1] % types if move < _SLIDE else kind
            site = space.nearby[home, int(space.nearby.shape[1] * np.random.random() ** 3)]
        else:
            site = _needy_site(coverage, flow, space, kind)
        plan[size + index] = site * types + kind
        if (taken[site] and site != home) or (index and site == plan[size] // types):
            return 0, 0
    return (0, 0) if opening == closing == 1 and plan[size] == plan[size - 1] else (closing, opening)


@kernel
def anneal(
    coverage: Coverage,
    flow: Flow,
    space: Space,
    start: Ints,
    served: int,
    budget: float,
    heat: tuple[float, float],
    work: float,
    seed: int,
    archive: Archive,
) -> Ints:
    """Improve the open candidates `start`, which serve `served` units. Return the best, and leave it open.

    A move is judged by the vehicles gained less the money spent, at a price that rises while the budget
    is tight. So a dear RSU can give way to a cheap one, and a later move can use the savings.
    `heat` is the first and the last temperature, as shares of an RSU's mean load.
    """
    np.random.seed(seed)
    costs, types, size, cost = space.costs, space.types, len(start), 0.0
    taken = np.zeros(len(space.nearby), np.bool_)
    plan, best = np.zeros(len(taken) + 2, np.int64), np.zeros(len(taken), np.int64)
    for index in range(size):
        plan[index] = best[index] = start[index]
        taken[start[index] // types] = True
        cost += costs[start[index]]
    best_size, best_served, best_cost = size, served, cost
    rsus = max(size + len(coverage.limit) // coverage.surveys - len(costs), 1)
    load, typical_cost = served / rsus, max(cost / max(size, 1), 1e-9)
    price, first_work, done = 0.5, flow.counters[WORK], 0.0

    while done < 1:
        flow.counters[WORK] += 200
        done = (flow.counters[WORK] - first_work) / work
        price = min(max(price * (1.0005 if cost > budget - typical_cost else 0.995), 1e-4), 2.0)
        closing, opening = _propose(coverage, flow, space, plan, size, taken)
        extra = 0.0
        for index in range(size - closing, size + opening):
            extra += costs[plan[index]] if index >= size else -costs[plan[index]]
        if not closing + opening or cost + extra > budget + COST_TOLERANCE:
            continue

        gain = 0
        for index in range(size - closing, size + opening):
            gain += (
                open_rsu(coverage, flow, plan[index])
                if index >= size
                else -close_rsu(coverage, flow, plan[index])
            )
        luck = heat[0] * (heat[1] / heat[0]) ** done * np.log(np.random.random())
        if gain < load * (luck + (price * extra / typical_cost if done < _SPEND_IT_ALL else 0)):
            roll_back(coverage, flow)
            continue

        commit(flow)
        for index in range(size - closing, size + opening):
            taken[plan[index] // types] = index >= size
        for index in range(size, size + opening):
            plan[index - closing] = plan[index]
        size, served, cost = size + opening - closing, served + gain, round(cost + extra, 7)
        band = int(cost / archive.band)
        if band < len(archive.served) and served > archive.served[band] and size <= archive.plans.shape[1]:
            archive.served[band], archive.sizes[band] = served, size
            copy_into(archive.plans[band], plan, size)
        if served > best_served or (served == best_served and cost < best_cost):
            best_size, best_served, best_cost = size, served, cost
            copy_into(best, plan, size)

    for index in range(size):
        close_rsu(coverage, flow, plan[index])
    for index in range(best_size):
        open_rsu(coverage, flow, best[index])
    commit(flow)
    return best[:best_size]
