"""Gradient steps on a smoothed Lagrangian, which both bounds use."""

from collections.abc import Callable

from scipy.optimize import Bounds, minimize

from sumo_vanet.common.arrays import Floats
from sumo_vanet.solving.search import Search


def descend(
    objective: Callable[[Floats], tuple[float, Floats]],
    start: Floats,
    upper: Floats,
    steps: float,
    search: Search,
) -> Floats:
    """Minimise between 0 and `upper` by L-BFGS. `objective` returns its value and its gradient."""

    def watch_clock(_: Floats) -> None:
        if not search.seconds_left:
            raise StopIteration

    if not search.seconds_left:
        return start
    options = {"maxfun": int(steps) + 1, "maxiter": int(steps) + 1, "maxcor": 6}
    found = minimize(
        objective,
        start,
        jac=True,
        method="L-BFGS-B",
        bounds=Bounds(0, upper),
        callback=watch_clock,
        options=options,
    )
    return found.x.clip(0, upper)
