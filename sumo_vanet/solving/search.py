"""How hard a method searches, and how a method is named."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any

from sumo_vanet.common.errors import InputError, require_choice, require_positive
from sumo_vanet.common.interrupts import interruptible
from sumo_vanet.common.user_code import load_named


@dataclass(frozen=True)
class Search:
    """A search stops by work done, so that a seed repeats its result. `effort` multiplies that work.

    A `time_limit` in seconds, counted from when this object is made, cuts it short at about that time.
    """

    seed: int = 1
    effort: float = 1.0
    time_limit: float | None = None
    _started: float = field(default_factory=time.monotonic, init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        require_positive("The effort", self.effort)
        if self.time_limit is not None:
            require_positive("The time limit", self.time_limit)
        if not 0 <= self.seed < 2**31:
            raise InputError(f"The seed must be from 0 to {2**31 - 1}, not {self.seed}.")

    @property
    def seconds_left(self) -> float:
        return (
            math.inf
            if self.time_limit is None
            else max(self._started + self.time_limit - time.monotonic(), 0)
        )

    def work(self, planned: float, per_second: float, share_of_time: float = 0.8) -> float:
        """Return the `planned` work times the effort, cut to what fits in a share of the time left."""
        return max(min(planned * self.effort, self.seconds_left * share_of_time * per_second), 1.0)


def find_method(
    method: Any, known: Mapping[str, str], options: Mapping[str, Any] | None = None
) -> tuple[str, Callable[..., Any]]:
    """Return a method's name and its callable.

    `method` is a callable, a key of `known`, or a name for `load_named`. A dataclass is made with `options`.
    """
    if not isinstance(method, str):
        return getattr(method, "__name__", type(method).__name__.lower()), method
    if ":" not in method:
        require_choice("method", method, known)
    found = load_named(known.get(method, method), "method")
    defaults = {each.name: each.default for each in fields(found)} if is_dataclass(found) else {}
    for key, value in (options or {}).items():
        if not defaults:
            raise InputError(f"The method '{method}' has no options, so '{key}' means nothing to it.")
        require_choice(f"option of {method}", key, defaults)
        wanted = type(defaults[key])
        if wanted in (int, float, bool, str) and type(value) not in (
            {wanted, int} if wanted is float else {wanted}
        ):
            raise InputError(f"The option '{key}' must be like {defaults[key]!r}, not {value!r}.")
    made = found(**(options or {})) if isinstance(found, type) else found
    # A user's method stays in the caller's thread, which it may rely on.
    return method, interruptible(made) if method in known else made


def check_weights(weights: Sequence[float], meaning: str) -> tuple[float, float]:
    if len(weights) != 2 or not all(0 <= weight < math.inf for weight in weights) or not any(weights):
        raise InputError(f"The weights are two numbers of at least 0, not both 0: {meaning}.")
    return float(weights[0]), float(weights[1])


def require_between(method: object, low: float, high: float, *names: str) -> None:
    """Refuse a method whose named options lie outside `low` to `high`."""
    for name in names:
        if not low <= getattr(method, name) <= high:
            allowed = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
            raise InputError(f"The option '{name}' must be {allowed}, not {getattr(method, name)}.")
