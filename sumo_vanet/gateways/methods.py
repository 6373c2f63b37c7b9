"""Running a gateway method, scoring what it finds, and choosing."""

import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from sumo_vanet.common.errors import InputError
from sumo_vanet.gateways.problem import GatewayProblem
from sumo_vanet.gateways.request import Found, Weights
from sumo_vanet.gateways.solution import GatewayResult, evaluate, pareto_front, preferred
from sumo_vanet.solving.search import Search, check_weights, find_method

#: The paper's Table 1.
PRESETS: dict[str, Weights] = {"wsa1": (1, 0), "wsa2": (0, 1), "wsa3": (0.7, 0.3), "wsa4": (0.3, 0.7)}

_ENTRIES = {
    "best": "best:best",
    "nash": "best:nash",
    **dict.fromkeys(["wsa", *PRESETS], "best:wsa"),
    "cop": "cop:Cop",
    "plet": "plet:plet",
}
METHODS = {name: f"{__package__}.{entry}" for name, entry in _ENTRIES.items()}

Method = Callable[[GatewayProblem, Weights | None, Search], Found | Mapping[str, str]]


def weights_for(method: str, weights: Sequence[float] | None) -> Weights | None:
    """Return the weights that a method works with, and refuse those that it cannot."""
    if weights is None:
        if method == "wsa":
            raise InputError(
                f"`wsa` needs weights, such as 0.7,0.3. Or choose a preset: {', '.join(PRESETS)}."
            )
        return PRESETS.get(method)
    if method in (*PRESETS, "nash", "plet"):
        raise InputError(f"`{method}` takes no weights. Use `wsa` or `best` with them.")
    return check_weights(weights, "of connected clients, and of shared traffic")


def solve(
    problem: GatewayProblem,
    method: str | Method = "best",
    *,
    weights: Sequence[float] | None = None,
    options: Mapping[str, Any] | None = None,
    search: Search | None = None,
) -> GatewayResult:
    """Select gateways. A front's best weighted sum is chosen or, without `weights`, its Nash point."""
    name, run = find_method(method, METHODS, options)
    wanted, started = weights_for(name, weights), time.perf_counter()
    found = run(problem, wanted, search or Search())
    seconds = time.perf_counter() - started
    if not isinstance(found, Found):
        solution = evaluate(problem, found)
        return GatewayResult(name, solution, (solution,), False, None, seconds)
    front = pareto_front(evaluate(problem, assignment) for assignment in found.assignments)
    place = preferred([each.connected for each in front], [each.shared_traffic for each in front], wanted)
    return GatewayResult(name, front[place], tuple(front), found.exact, found.note, seconds)
