"""`best`: reductions, weighted local search, annealing on priority, and a MILP where it closes."""

import math

import numpy as np

from sumo_vanet.common.arrays import Ints
from sumo_vanet.common.interrupts import Threads
from sumo_vanet.placement.facility import solve as facility
from sumo_vanet.placement.facility.annealing import anneal
from sumo_vanet.placement.facility.bound import lower_bound
from sumo_vanet.placement.facility.cover import improve_cover, reduce_cover
from sumo_vanet.placement.facility.exact import solve_exactly
from sumo_vanet.placement.facility.model import TOLERANCE, Facilities
from sumo_vanet.placement.intersections.problem import IntersectionProblem
from sumo_vanet.placement.siting import Built
from sumo_vanet.solving.search import Search

_STEPS_PER_JUNCTION, _MOST_ARC_VISITS, _ARC_VISITS_PER_SECOND = (300, 3000), 1.2e10, 8e8
_FEW_JUNCTIONS = 600


def best(problem: IntersectionProblem, search: Search) -> Built:
    """The bound is on the new RSUs' cost in plain RSUs or, under a limit, on the priority left uncovered."""
    model = problem.model
    coverable = len(np.unique(model.client)) == len(model.fallback)
    if not problem.limited:
        chosen, bound = (
            _spaced_cover(problem, search) if problem.no_overlap else _cheapest_cover(problem, search)
        )
        return Built(problem.plan(chosen), bound)
    # A rough cover within a quarter of the limit suggests that a careful one fits it.
    if (
        coverable
        and not problem.no_overlap
        and model.sizes[facility.first_solution(model)].sum() <= 1.25 * model.capacity
    ):
        chosen, _ = _cheapest_cover(problem, search)
        if model.sizes[chosen].sum() <= model.capacity + TOLERANCE:
            return Built(problem.plan(chosen), 0.0)

    priorities = problem.priorities[problem.uncovered]
    weighted = model._replace(opening=np.zeros(len(model.opening)), fallback=priorities)
    weighted = weighted.with_arcs(priorities[model.client] > 0)
    rsus = min(model.capacity / model.sizes.min(), len(priorities))
    worth = (
        min(np.bincount(model.site, priorities[model.client]).max(initial=0), priorities.sum() / rsus) or 1.0
    )
    chosen, bound = facility.solve(weighted, 0.5 * worth, search)
    if coverable and not problem.no_overlap and model.client_costs(chosen).max() == 0:
        chosen = min(chosen, _cheapest_cover(problem, search)[0], key=lambda sites: model.sizes[sites].sum())
    return Built(problem.plan(_without_idle(model, chosen)), bound)


def _cheapest_cover(problem: IntersectionProblem, search: Search) -> tuple[Ints, float]:
    model = problem.model._replace(capacity=np.inf)
    core = reduce_cover(model)
    start = facility.first_solution(core)
    relaxed = lower_bound(core, 1.0, search)
    bound = _rounded_up(model, relaxed.value)
    per_step = (
        3 * (len(core.cost) / len(core.fallback)) * (len(core.fallback) / len(start)) + 2 * len(start) + 100
    )
    # A small cover settles in far fewer steps for each junction than a city's does.
    per_junction = np.clip(len(core.fallback), *_STEPS_PER_JUNCTION)
    planned = min(per_junction * len(core.fallback), _MOST_ARC_VISITS / per_step)
    steps = search.work(planned, _ARC_VISITS_PER_SECOND / per_step, 0.6)
    with Threads(2) as threads:
        seeds = np.random.SeedSequence(search.seed).generate_state(2).tolist()
        chosen = min(
            threads.map(lambda seed: improve_cover(core, start, bound, steps, seed), seeds),
            key=core.objective,
        )
    gap = core.objective(chosen) - bound
    # On a large model the MILP can close a gap of one RSU. On a wider one it spends a minute and fails.
    if gap > TOLERANCE and (
        gap <= search.effort + TOLERANCE or len(core.fallback) <= _FEW_JUNCTIONS * search.effort
    ):
        chosen, proven = facility.close_gap(core, chosen, relaxed, search)
        bound = max(bound, _rounded_up(model, proven))
    return _raise_priority(problem, model, chosen, search), bound


def _rounded_up(model: Facilities, bound: float) -> float:
    whole = (model.opening == model.opening.round()).all()
    return float(math.ceil(bound - 1e-6)) if whole else bound


def _raise_priority(problem: IntersectionProblem, model: Facilities, chosen: Ints, search: Search) -> Ints:
    """Maximise the sites' priority among the covers that cost no more."""
    # A constant above every priority keeps each site a cost, so that an idle one is never worth having.
    ranked = model._replace(
        opening=2 - problem.site_priorities, sizes=model.opening, capacity=model.objective(chosen)
    )
    chosen = anneal(
        ranked, chosen, (0.1, 0.002), 0.5, facility.affordable_moves(ranked, search, 0.3), search.seed
    )
    return solve_exactly(ranked, chosen, search)[0]


def _spaced_cover(problem: IntersectionProblem, search: Search) -> tuple[Ints, float]:
    """With spacing a full cover may not exist. So a junction left out costs more than all sites together."""
    model, sites = problem.model, len(problem.model.opening)
    opening = model.opening + (1 - problem.site_priorities) / (sites + 1)
    penalty = opening.sum() + 1
    chosen, _ = facility.solve(
        model._replace(opening=opening, fallback=np.full(len(model.fallback), penalty)), 3 * penalty, search
    )
    bound = lower_bound(model, 1.0, search).value
    if np.isfinite(model.objective(chosen)):
        bound = max(bound, solve_exactly(model, chosen, search)[1])
    return _without_idle(model, chosen), _rounded_up(model, bound)


def _without_idle(model: Facilities, chosen: Ints) -> Ints:
    """Drop the sites that cover nothing alone, dearest first."""
    reach = {site: model.client[model.start[site] : model.start[site + 1]] for site in chosen.tolist()}
    times = np.bincount(np.concatenate([model.client[:0], *reach.values()]), minlength=len(model.fallback))
    for site in sorted(reach, key=lambda site: -model.opening[site]):
        if (times[reach[site]] > 1).all():
            times[reach.pop(site)] -= 1
    return np.array(list(reach), dtype=np.int64)
