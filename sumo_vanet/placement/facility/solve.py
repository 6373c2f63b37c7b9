"""Local search, a bound, and then a MILP over what the bound leaves in doubt."""

import numpy as np
from threadpoolctl import threadpool_limits

from sumo_vanet.common.arrays import Ints
from sumo_vanet.common.interrupts import Threads
from sumo_vanet.placement.facility.annealing import anneal
from sumo_vanet.placement.facility.bound import LowerBound, lower_bound
from sumo_vanet.placement.facility.exact import solve_exactly
from sumo_vanet.placement.facility.model import TOLERANCE, Facilities
from sumo_vanet.solving.search import Search

_MOVES_PER_SITE, _LEAST_MOVES, _MOST_ARC_VISITS, _ARC_VISITS_PER_SECOND = 2500, 100_000, 4e9, 2e8


def affordable_moves(model: Facilities, search: Search, share: float = 1.0) -> float:
    per_move = 2 * len(model.cost) / len(model.opening) + 30
    planned = min(max(_MOVES_PER_SITE * len(model.opening), _LEAST_MOVES), _MOST_ARC_VISITS / per_move)
    return search.work(share * planned, _ARC_VISITS_PER_SECOND / per_move, 0.7 * share)


def first_solution(model: Facilities) -> Ints:
    """Give each client that must be served, hardest first, the site that serves most others for its cost."""
    first, sites = model.sites_by_client()
    waiting, chosen = np.isinf(model.fallback), []
    for client in np.argsort(np.diff(first), kind="stable").tolist():
        if waiting[client]:
            options = sites[first[client] : first[client + 1]]
            gains = [
                waiting[model.client[model.start[site] : model.start[site + 1]]].sum() for site in options
            ]
            chosen.append(options[np.argmax(gains / np.maximum(model.opening[options], 1e-12))])
            waiting[model.client[model.start[chosen[-1]] : model.start[chosen[-1] + 1]]] = False
    return np.array(chosen, dtype=np.int64)


def solve(model: Facilities, scale: float, search: Search) -> tuple[Ints, float]:
    """Return the best sites found and a lower bound. `scale` is about what one site is worth."""
    start = first_solution(model)
    heat, moves = (0.1 * scale, 0.003 * scale), affordable_moves(model, search)
    # BLAS's own threads would only compete with these two.
    with Threads(1) as thread, threadpool_limits(1):
        bounding = thread.submit(lower_bound, model, scale, search)
        chosen = anneal(model, start, heat, 0.05 * scale, moves, search.seed)
        return close_gap(model, chosen, bounding.result(), search)


def close_gap(model: Facilities, chosen: Ints, bound: LowerBound, search: Search) -> tuple[Ints, float]:
    """Hand the MILP only the sites that could still be in a better solution."""
    value = model.objective(chosen)
    if bound.value >= value - TOLERANCE:
        return chosen, value
    hopeful = bound.value + bound.surcharge <= value + TOLERANCE
    hopeful[chosen] = True
    chosen, proven = solve_exactly(model.with_arcs(hopeful[model.site]), chosen, search)
    return chosen, max(bound.value, proven)
