"""Running an intersection method and scoring its plan."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from sumo_vanet.common.arrays import Floats, Ints
from sumo_vanet.common.errors import InfeasibleError, list_some
from sumo_vanet.common.progress import log
from sumo_vanet.placement.facility.model import TOLERANCE
from sumo_vanet.placement.intersections.problem import IntersectionProblem
from sumo_vanet.placement.intersections.solution import IntersectionSolution, evaluate
from sumo_vanet.placement.plan import Plan
from sumo_vanet.placement.result import Result
from sumo_vanet.placement.siting import Built
from sumo_vanet.solving.search import Search, find_method

METHODS = {
    name: f"{__package__}.{entry}"
    for name, entry in {
        "best": "best:best",
        "greedy": "greedy:greedy",
        "gica": "genetic:Gica",
        "hga": "genetic:Hga",
        "acrdv": "acrdv:AcRdv",
        "gica-printed": "genetic:PrintedGica",
        "hga-printed": "genetic:PrintedHga",
        "acrdv-printed": "acrdv:PrintedAcRdv",
    }.items()
}

Method = Callable[[IntersectionProblem, Search], Built | Plan]


def solve(
    problem: IntersectionProblem,
    method: str | Method = "best",
    *,
    options: Mapping[str, Any] | None = None,
    search: Search | None = None,
) -> Result[IntersectionSolution]:
    """Find a plan. `options` are the method's own parameters."""
    name, run = find_method(method, METHODS, options)
    found = run(problem, search or Search()) if _can_build(problem) else Built(problem.siting.standing)
    plan, bound = found if isinstance(found, Built) else (found, None)
    solution = evaluate(problem, plan)
    if solution.connectivity < 1 and not problem.limited:
        rule = f"RSUs at least {2 * problem.radio_range:g} m apart" if problem.no_overlap else "its RSUs"
        raise InfeasibleError(
            f"'{name}' found no cover of all {len(problem.junctions):,} junctions with {rule}: "
            "its best covers "
            f"{solution.connectivity:.1%} with {len(plan)}. "
            f"Allow overlap, or ask for the best part with --max-rsus {len(plan)}."
        )
    if not len(plan):
        raise InfeasibleError(
            "No allowed site within the limit covers a junction of any priority. Allow more sites."
        )
    return Result("intersections", name, _with_bound(problem, solution, bound))


def _can_build(problem: IntersectionProblem) -> bool:
    """Refuse what no plan can do. Return whether there is anything to add to the existing RSUs."""
    model = problem.model
    if not problem.priorities.any():
        if problem.limited:
            raise InfeasibleError(
                "Every junction has priority 0, for want of traffic and popularity, so a limit has "
                "nothing to choose by. "
                "Without a limit, all junctions can still be covered."
            )
        log.warning("Every junction has priority 0, so only the number of RSUs counts.")
    beyond = np.delete(problem.uncovered, model.client)
    if len(beyond) and not problem.limited:
        gaps = np.hypot(*(problem.junctions.xy[beyond] - _nearest(problem, beyond)).T)
        reach = (
            f"A range of {np.ceil(gaps.max()):g} m would reach them all, or"
            if len(model.opening)
            else "Allow more sites, or"
        )
        raise InfeasibleError(
            f"{len(beyond):,} junctions have no allowed site within {problem.radio_range:g} m: "
            f"{list_some(problem.junctions.ids[index] for index in beyond)}. "
            f"{reach} --max-rsus covers what can be covered."
        )
    affordable = model.sizes <= model.capacity + TOLERANCE
    if not affordable.any() and not problem.siting.existing:
        raise InfeasibleError(
            f"A budget of ${problem.budget:,.2f} buys no RSU: the cheapest costs ${model.sizes.min():,.2f}."
        )
    return bool(affordable[model.site].any())


def _nearest(problem: IntersectionProblem, junctions: Ints) -> Floats:
    sites = problem.sites.xy if len(problem.sites.xy) else problem.junctions.xy
    return sites[cKDTree(sites).query(problem.junctions.xy[junctions])[1]]


def _with_bound(
    problem: IntersectionProblem, solution: IntersectionSolution, bound: float | None
) -> IntersectionSolution:
    """Turn a method's bound into the plan's own figures. Without one, count what one RSU covers at most."""
    model = problem.model
    if problem.limited:
        reachable = (
            problem.priorities.sum() - problem.priorities[np.delete(problem.uncovered, model.client)].sum()
        )
        name, value = "covered_priority", solution.covered_priority
        limit = reachable if bound is None else problem.priorities.sum() - bound
    else:
        if bound is None:
            bound = np.ceil(len(problem.uncovered) / max(np.diff(model.start).max(initial=0), 1))
        name, value, limit = "count", len(solution.plan), len(problem.siting.existing) + int(bound)
        if problem.sites.costs.any():
            name, value, limit = "cost", solution.plan.cost, bound * problem.rsu_cost
    limit = value if abs(limit - value) <= 1e-6 * max(value, 1) else limit
    return replace(solution, bound=limit, bound_on=name, gap=abs(value / limit - 1) if limit else 0.0)
