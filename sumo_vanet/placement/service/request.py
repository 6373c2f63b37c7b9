"""What a service method is asked, and what it answers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from sumo_vanet.common.arrays import Floats
from sumo_vanet.common.errors import InputError, require_positive
from sumo_vanet.placement.plan import Plan
from sumo_vanet.solving.search import Search


@dataclass(frozen=True)
class Request:
    """With neither a `budget` nor a `target_qos`, the knee of the front is wanted."""

    budget: float | None = None
    target_qos: float | None = None
    search: Search = field(default_factory=Search)

    def __post_init__(self) -> None:
        for name, value in (("The budget", self.budget), ("The target QoS", self.target_qos)):
            if value is not None:
                require_positive(name, value)
        if self.budget is not None and self.target_qos is not None:
            raise InputError("Give a budget or a target QoS, not both.")

    @property
    def ceiling(self) -> float:
        return float("inf") if self.budget is None else float(self.budget)


@dataclass(frozen=True)
class Found:
    """A method's plans, the existing RSUs included. `bounds` maps budgets to QoS that none can exceed.

    `extend` returns the best that it can make of one of the plans with a larger budget. The `steadier`
    plans serve less of the mean traffic, and may serve more of the real one.
    """

    plans: Sequence[Plan]
    bounds: Callable[[Floats], Floats] | None = None
    extend: Callable[[Plan, float], Plan] | None = None
    steadier: Sequence[Plan] = ()
