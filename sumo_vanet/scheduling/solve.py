"""Running a scheduling method, scoring what it finds, and choosing."""

import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from sumo_vanet.scheduling.problem import ScheduleProblem
from sumo_vanet.scheduling.request import Found, Weights
from sumo_vanet.scheduling.solution import (
    Operations,
    ScheduleResult,
    evaluate_numbered,
    numbered,
    pareto_front,
)
from sumo_vanet.solving.search import Search, check_weights, find_method

_ENTRIES = {
    "best": "best:Best",
    "modtdm": "modtdm:MoDtdm",
    "pbs": "dispatch:pbs",
    "paper_pbs": "dispatch:paper_pbs",
    "edf": "dispatch:edf",
}
METHODS = {name: f"{__package__}.{entry}" for name, entry in _ENTRIES.items()}

Method = Callable[[ScheduleProblem, Weights, Search], Found | Operations]


def shares_of(weights: Sequence[float]) -> Weights:
    ratio, quality = check_weights(weights, "of the service ratio, and of the quality")
    return ratio / (ratio + quality), quality / (ratio + quality)


def solve(
    problem: ScheduleProblem,
    method: str | Method = "best",
    *,
    weights: Sequence[float] = (0.5, 0.5),
    options: Mapping[str, Any] | None = None,
    search: Search | None = None,
) -> ScheduleResult:
    """Schedule the RSUs. A front's best weighted sum of service ratio and quality is chosen (eq. 11)."""
    name, run = find_method(method, METHODS, options)
    wanted, started = shares_of(weights), time.perf_counter()
    found = run(problem, wanted, search or Search())
    seconds = time.perf_counter() - started
    if not isinstance(found, Found):
        found = Found([numbered(problem, found)])
    front = pareto_front(evaluate_numbered(problem, schedule) for schedule in found.schedules)
    chosen = max(front, key=lambda each: round(wanted[0] * each.service_ratio + wanted[1] * each.quality, 9))
    return ScheduleResult(name, chosen, tuple(front), problem.arrays.requests, found.exact, seconds)
