"""Running a service method, scoring what it finds, and choosing from the front."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from sumo_vanet.common.arrays import Floats
from sumo_vanet.common.errors import InfeasibleError, InputError
from sumo_vanet.placement.plan import Plan
from sumo_vanet.placement.result import Result
from sumo_vanet.placement.service.problem import ServiceProblem
from sumo_vanet.placement.service.request import Found, Request
from sumo_vanet.placement.service.solution import ServiceSolution, evaluate, knee, pareto_front
from sumo_vanet.radio.catalogue import Catalogue
from sumo_vanet.solving.search import Search, find_method

METHODS = {
    name: f"{__package__}.{name}:{entry}"
    for name, entry in {
        "best": "best",
        "greedy": "greedy",
        "nsga2": "Nsga2",
        "knapsack": "Knapsack",
        "pagerank": "PageRank",
    }.items()
}

Method = Callable[[ServiceProblem, Request], Found | Iterable[Plan]]


def solve(
    problem: ServiceProblem,
    method: str | Method = "best",
    *,
    budget: float | None = None,
    target_qos: float | None = None,
    stages: Sequence[float] = (),
    options: Mapping[str, Any] | None = None,
    search: Search | None = None,
) -> Result[ServiceSolution]:
    """Find a front of plans, and choose the best within `budget`, the cheapest at `target_qos`, or the knee.

    Parameters
    ----------
    stages
        Rising total budgets of a roll-out. Each stage keeps the RSUs of the one before, and its bound
        holds among the plans that do.
    options
        The method's own parameters, such as `{"generations": 1000}`.
    """
    name, run = find_method(method, METHODS, options)
    request = Request(budget, target_qos, search or Search())
    check_request(problem.catalogue, request, stages, has_existing=bool(problem.siting.existing))
    if problem.vehicles <= 0:
        raise InfeasibleError(
            "There is no traffic to serve: every segment's density is 0. Survey a busier time."
        )
    if target_qos is not None and target_qos > problem.vehicles:
        raise InfeasibleError(
            f"A QoS of {target_qos:g} is impossible: only {problem.vehicles:,.1f} vehicles are present."
        )
    if stages:
        built = _roll_out(problem, run, request, stages)
        return Result("service", name, built[-1], tuple(pareto_front(built)), tuple(built))
    chosen, front, found = _solve_once(problem, run, request)
    more = _next_tenth(problem, found, chosen, round((budget or chosen.cost) * 1.1, 2))
    result = Result("service", name, chosen, front).noting(next_tenth=more)
    return _with_the_steadiest(problem, result, found, budget or chosen.cost) if found.steadier else result


def _with_the_steadiest(
    problem: ServiceProblem, result: Result[ServiceSolution], found: Found, budget: float
) -> Result[ServiceSolution]:
    from sumo_vanet.placement.service.platoons import steadiest

    old, others = (
        result.chosen,
        (evaluate(problem, plan) for plan in found.steadier if plan.cost <= budget + 1e-6),
    )
    if not (old.bound and (better := steadiest(problem, [old, *others], old.bound))):
        return result
    new = replace(better[0], bound=old.bound)
    cheaper = [each for each in result.front if each.cost < min(new.cost, old.cost) and each.qos < new.qos]
    dearer = [each for each in result.front if each.cost > budget + 1e-6 and each.qos > new.qos]
    return replace(result, chosen=new, front=(*cheaper, new, *dearer)).noting(gain_in_frames=better[1])


def _next_tenth(
    problem: ServiceProblem, found: Found, chosen: ServiceSolution, budget: float
) -> dict[str, float] | None:
    if not (found.extend and budget):
        return None
    larger = max(chosen, evaluate(problem, found.extend(chosen.plan, budget)), key=lambda each: each.qos)
    gain = (larger.qos - chosen.qos) / problem.vehicles
    return {"budget": budget, "cost": larger.cost, "count": len(larger.plan), "qos": larger.qos, "gain": gain}


def check_request(
    catalogue: Catalogue, request: Request, stages: Sequence[float], *, has_existing: bool
) -> None:
    """Refuse what is impossible whatever the traffic."""
    if stages and (request.budget or request.target_qos):
        raise InputError("The stages give the budgets. Leave out the budget and the target QoS.")
    if not all(0 <= earlier < later < np.inf for earlier, later in pairwise([0, *stages])):
        raise InputError(
            "Each stage is the total budget so far, so they must rise: for example 1000,2500,5000."
        )
    cheapest = min(catalogue, key=lambda kind: kind.cost)
    budget = stages[0] if stages else request.ceiling
    if budget < cheapest.cost:
        keep = " To score the existing RSUs alone, use `evaluate`." * has_existing
        raise InfeasibleError(
            f"A budget of ${budget:,.2f} buys no RSU: "
            f"the cheapest, {cheapest.name}, costs ${cheapest.cost:,.2f}.{keep}"
        )


def _solve_once(
    problem: ServiceProblem, run: Method, request: Request
) -> tuple[ServiceSolution, tuple[ServiceSolution, ...], Found]:
    found = run(problem, request) if _can_build(problem, request) else Found([])
    found = found if isinstance(found, Found) else Found(list(found))
    affordable = [
        plan for plan in (problem.siting.standing, *found.plans) if plan.cost <= request.ceiling + 1e-6
    ]
    front = pareto_front(evaluate(problem, plan) for plan in affordable)
    if not front:
        raise InfeasibleError(
            "No allowed site within the budget has traffic in range. Allow sites nearer the roads."
        )
    chosen = _choose(front, request)
    budgets = np.array([request.budget or chosen.cost, *(solution.cost for solution in front)])
    bounds = _capacity_bounds(problem, budgets)
    if found.bounds:
        bounds = np.minimum(bounds, found.bounds(budgets))
    # Solvers' tolerances can leave a proven bound a millionth under the plan that attains it.
    bounded = [
        replace(
            solution, bound=solution.qos if abs(bound - solution.qos) <= 1e-6 * solution.qos else float(bound)
        )
        for solution, bound in zip((chosen, *front), bounds, strict=True)
    ]
    pairs = zip(front, bounded[1:], strict=True)
    return bounded[0], tuple(bounded[0] if old is chosen else new for old, new in pairs), found


def _can_build(problem: ServiceProblem, request: Request) -> bool:
    from sumo_vanet.placement.service.candidates import road_sites

    site_costs = road_sites(problem, 25.0).costs
    least = site_costs.min(initial=np.inf) + min(kind.cost for kind in problem.catalogue)
    if least > request.ceiling + 1e-6 and not problem.siting.existing:
        raise InfeasibleError(
            f"A budget of ${request.budget:,.2f} buys no RSU: "
            f"with its site, the cheapest costs ${least:,.2f}."
        )
    return len(site_costs) > 0 and least <= request.ceiling + 1e-6


def _choose(front: Sequence[ServiceSolution], request: Request) -> ServiceSolution:
    if request.target_qos is None:
        return knee(front) if request.budget is None else front[-1]
    for solution in front:
        if solution.qos >= request.target_qos * (1 - 1e-9):
            return solution
    raise InfeasibleError(
        f"No plan found reaches a QoS of {request.target_qos:g}. "
        f"The most that this method reaches on the allowed sites is {front[-1].qos:,.2f}, for "
        f"${front[-1].cost:,.2f}."
    )


def _capacity_bounds(problem: ServiceProblem, budgets: Floats) -> Floats:
    """No plan serves more than all the vehicles, or than the user limits that its money buys."""
    with np.errstate(divide="ignore", invalid="ignore"):
        rate = np.nanmax(
            [0, *problem.limits_of(problem.catalogue) / [kind.cost for kind in problem.catalogue]]
        )
        bought = np.nan_to_num(rate * budgets, nan=np.inf, posinf=np.inf)
    return np.minimum(problem.qos(problem.siting.standing) + bought, problem.vehicles)


def _roll_out(
    problem: ServiceProblem, run: Method, request: Request, budgets: Sequence[float]
) -> list[ServiceSolution]:
    built, stages = problem.siting.standing, []
    for number, budget in enumerate(budgets, start=1):
        so_far = replace(problem, siting=replace(problem.siting, existing=built))
        solution, *_ = _solve_once(so_far, run, replace(request, budget=budget - built.cost))
        built = Plan((*built, *(replace(rsu, stage=number) for rsu in solution.plan if not rsu.existing)))
        stages.append(replace(solution, plan=built))
    return stages
