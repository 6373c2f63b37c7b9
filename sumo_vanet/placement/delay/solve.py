"""Running a delay method and scoring its plan."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sumo_vanet.common.errors import InfeasibleError
from sumo_vanet.common.progress import log
from sumo_vanet.placement.delay.problem import DEFAULT_SPEED, DelayProblem, DelaySolution, evaluate
from sumo_vanet.placement.plan import Plan
from sumo_vanet.placement.result import Result
from sumo_vanet.placement.siting import Built
from sumo_vanet.solving.search import Search, find_method

METHODS = {"best": f"{__package__}.best:best", "odel": f"{__package__}.odel:Odel"}

Method = Callable[[DelayProblem, Search], Built | Plan]


def solve(
    problem: DelayProblem,
    method: str | Method = "best",
    *,
    options: Mapping[str, Any] | None = None,
    search: Search | None = None,
) -> Result[DelaySolution]:
    """Find a plan that meets the threshold. `options` are the method's own parameters."""
    from sumo_vanet.placement.delay.reach import require_reachable

    name, run = find_method(method, METHODS, options)
    if not problem.has_traffic.any():
        raise InfeasibleError(
            "There is no traffic to serve: every segment's density is 0. Survey a busier time."
        )
    if unknown := int(np.isnan(problem.segments.speed).sum()):
        log.warning(
            "%d segments have neither a speed nor a speed_limit, so %g km/h is assumed.",
            unknown,
            DEFAULT_SPEED * 3.6,
        )
    require_reachable(
        problem, problem.sites, "the allowed sites", "Raise the threshold, or allow more sites."
    )
    found = run(problem, search or Search()) if len(problem.sites.xy) else problem.siting.standing
    plan, bound = found if isinstance(found, Built) else (found, None)
    solution = evaluate(problem, plan)
    if not solution.feasible:
        raise InfeasibleError(
            f"The plan of '{name}' leaves a delay of {solution.max_delay:g} s, which misses the threshold."
        )
    if bound is None:
        # All that is known without a search: something must be built unless the existing RSUs will do.
        needs_one = not evaluate(problem, problem.siting.standing).feasible
        bound = (
            needs_one * problem.cost_weight * problem.rsu_cost
            if len(problem.sites.xy)
            else solution.objective
        )
    close = abs(bound - solution.objective) <= 1e-9 * solution.objective
    return Result("delay", name, replace(solution, bound=solution.objective if close else float(bound)))
