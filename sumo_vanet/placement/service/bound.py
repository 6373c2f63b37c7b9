"""A Lagrangian bound on the QoS that a budget can buy.

Give each piece's vehicles a worth between 0 and 1. A plan then serves at most the sum of 1 - worth over
all vehicles, plus for each of its RSUs the most worth that this RSU could collect alone. Choosing those
RSUs is a knapsack. That holds for any worths; tight ones come from minimising a smoothed version.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from sumo_vanet.common.arrays import Floats, Ints
from sumo_vanet.common.compiled import kernel
from sumo_vanet.placement.service.coverage import Coverage
from sumo_vanet.placement.service.greedy import COST_TOLERANCE
from sumo_vanet.solving.descent import descend
from sumo_vanet.solving.search import Search

_BUDGET_STEPS = 60_000
# A map with this many sites has enough that the early stages can skip some.
_PLENTY_OF_SITES = 6000


class _Stage(NamedTuple):
    """How soft the choice of RSUs is, as a share of a load; how blurred their cutoffs are; the share of
    the steps; and the stride through the sites."""

    softness: float
    blur: float
    share: float
    stride: int


_STAGES = [
    _Stage(0.025, 0.03, 0.1, 4),
    _Stage(0.006, 0.01, 0.18, 3),
    _Stage(0.0015, 0.003, 0.26, 2),
    _Stage(0.0004, 0.001, 0.46, 1),
]


@kernel
def _collect(coverage: Coverage, worth: Floats, rows: Ints, cutoffs: Floats, blur: float) -> Floats:
    """Return the most worth that each row can collect, and update the worth at which it stops taking.

    Vehicles within `blur` below the cutoff are taken in part. By duality the result is never too low,
    whatever the cutoff and the blur.
    """
    piece, amount, collected = coverage.piece, coverage.amount, np.zeros(len(rows))
    for index in range(len(rows)):
        row = rows[index]
        limit, cutoff, low, high = coverage.limit[row], cutoffs[row], -1.0, 1.0 + blur
        for _ in range(30):
            taken = on_ramp = total = 0.0
            for arc in range(coverage.start[row], coverage.start[row + 1]):
                above = max(worth[piece[arc]] - cutoff + blur, 0.0)
                share = min(above / blur, 1.0)
                taken += amount[arc] * share
                on_ramp += amount[arc] * (0 < share < 1)
                total += amount[arc] * share * (above - blur * share / 2)
            collected[index] = total + limit * cutoff
            if abs(taken - limit) <= min(blur, 1e-3) * limit or (cutoff == 0 and taken < limit):
                break
            low, high = (cutoff, high) if taken > limit else (low, cutoff)
            newton = cutoff + blur * (taken - limit) / max(on_ramp, 1e-9)
            cutoff = max(newton if low < newton < high else (low + high) / 2, 0.0)
        cutoffs[row] = cutoff
    return collected


@kernel
def _demand(
    coverage: Coverage, worth: Floats, rows: Ints, cutoffs: Floats, blur: float, weights: Floats
) -> Floats:
    """Return how much of each piece the rows take, when each is built with its weight."""
    piece, amount, demand = coverage.piece, coverage.amount, np.zeros(len(worth))
    for index in range(len(rows)):
        row = rows[index]
        for arc in range(coverage.start[row], coverage.start[row + 1]):
            share = min(max(worth[piece[arc]] - cutoffs[row] + blur, 0.0) / blur, 1.0)
            demand[piece[arc]] += weights[index] * amount[arc] * share
    return demand


def _knapsack(values: Floats, sizes: Ints, capacity: int) -> Floats:
    best = np.zeros(capacity + 1)
    for value, size in zip(values, sizes, strict=True):
        best[size:] = np.maximum(best[size:], best[: capacity + 1 - size] + value)
    return best


@dataclass(frozen=True)
class Relaxation:
    """A plan serves at most `base` plus the `values` of what it builds. Both arrays are sites by types."""

    base: float
    values: Floats
    costs: Floats

    def by_sites(self, budget: float) -> float:
        """Allow parts of RSUs, but keep to one RSU a site."""

        def at(rate: float) -> float:
            return float(rate * budget + (self.values - rate * self.costs).max(axis=1, initial=0).sum())

        highest = (self.values[self.costs > 0] / self.costs[self.costs > 0]).max(initial=1e-9)
        found = minimize_scalar(at, bounds=(0, highest), method="bounded", options={"xatol": 1e-6 * highest})
        return self.base + min(found.fun, at(0), at(highest))

    def by_whole_rsus(self, budgets: Floats) -> Floats:
        """Keep to whole RSUs, but allow several types on a site. Rounding costs down keeps it a bound."""
        largest, values = budgets.max() + COST_TOLERANCE, self.values.ravel()
        step = next(
            step for step in (0.01, 0.1, largest / _BUDGET_STEPS) if largest / step <= _BUDGET_STEPS + 1
        )
        sizes, capacity = (
            np.floor(self.costs.ravel() / step + 1e-9).astype(np.int64),
            int(largest / step + 1e-9),
        )
        order = np.lexsort((-values, sizes))
        rank = np.arange(len(order)) - np.searchsorted(sizes[order], sizes[order])
        items = order[((rank + 1) * sizes[order] <= capacity) & (values[order] > 0)]
        best = _knapsack(values[items], sizes[items], capacity)
        return (
            self.base + best[((budgets + COST_TOLERANCE) / step + 1e-9).astype(np.int64).clip(max=capacity)]
        )


#: From a relaxation and a softness to the value of a choice of RSUs, and the part of each that it builds.
_Choice = Callable[[Relaxation, float], tuple[float, Floats]]


def _soft_mix(mix: Ints, relaxation: Relaxation, softness: float) -> tuple[float, Floats]:
    """Spread each type's count over the sites by a softmax."""
    scaled = relaxation.values / softness
    odds = np.exp(np.maximum(scaled - scaled.max(axis=0), -60))
    sums = odds.sum(axis=0)
    return float(softness * mix @ (scaled.max(axis=0) + np.log(sums))), odds * (mix / sums)


class Pricing:
    """The pieces' worths, tightened for one budget after another. `costs` is sites by types."""

    def __init__(self, coverage: Coverage, costs: Floats) -> None:
        self._coverage, self._costs = coverage, costs
        self._worth, self._cutoffs = np.ones(len(coverage.supply)), np.zeros(len(coverage.limit))
        self._vehicles = coverage.supply * coverage.unit
        self._rate = 0.0
        #: The part of each candidate that the relaxation last built.
        self.built: Floats = np.zeros(costs.size)

    def _rows(self, stride: int) -> Ints:
        """Return the rows of every `stride`-th site, and then those of the existing RSUs."""
        rows, buildable = np.arange(len(self._coverage.limit)), self._costs.size * self._coverage.surveys
        return np.append(rows[:buildable].reshape(len(self._costs), -1)[::stride], rows[buildable:])

    def _relax(self, worth: Floats, blur: float, stride: int) -> Relaxation:
        coverage, costs = self._coverage, self._costs[::stride]
        by_row = _collect(coverage, worth, self._rows(stride), self._cutoffs, blur)
        values = by_row.reshape(-1, coverage.surveys).sum(axis=1) * coverage.unit
        base = (1 - worth) @ self._vehicles + values[costs.size :].sum()
        return Relaxation(float(base), values[: costs.size].reshape(costs.shape), costs)

    def relaxation(self) -> Relaxation:
        return self._relax(self._worth, 1e-9, 1)

    def tighten(
        self, budget: float, load: float, steps: float, search: Search, stages: slice = slice(None)
    ) -> Relaxation:
        """Take about `steps` gradient steps, smoothing less and less. `load` is a typical RSU's vehicles."""
        for stage in _STAGES[stages]:
            self._descend(partial(self._soft_choice, budget), stage, load, stage.share * steps, search)
        return self.relaxation()

    def tighten_for(
        self, mix: Ints, load: float, steps: float, search: Search, *, is_first: bool
    ) -> Relaxation:
        """Do the same for the plans that have so many RSUs of each type, from nearly right worths."""
        self._descend(partial(_soft_mix, mix), _STAGES[-2 if is_first else -1], load, steps, search)
        return self.relaxation()

    def _descend(self, choose: _Choice, stage: _Stage, load: float, steps: float, search: Search) -> None:
        scale, stride = np.sqrt(self._vehicles), stage.stride if len(self._costs) > _PLENTY_OF_SITES else 1
        smoothed = partial(
            self._smoothed, choose, stage._replace(softness=stage.softness * load, stride=stride), scale
        )
        self._worth = np.minimum(descend(smoothed, self._worth * scale, scale, steps, search) / scale, 1)

    def _smoothed(
        self, choose: _Choice, stage: _Stage, scale: Floats, scaled: Floats
    ) -> tuple[float, Floats]:
        """Return the smoothed bound and its gradient. Worths are scaled so that small pieces move as fast."""
        coverage, worth, rows = self._coverage, scaled / scale, self._rows(stage.stride)
        relaxation = self._relax(worth, stage.blur, stage.stride)
        total, built = choose(relaxation, stage.softness)
        self.built = np.zeros(self._costs.size)
        self.built.reshape(self._costs.shape)[:: stage.stride] = built
        weights = np.ones(len(rows))
        weights[: built.size * coverage.surveys] = np.repeat(built.ravel(), coverage.surveys)
        used = weights > 1e-6
        demand = (
            _demand(coverage, worth, rows[used], self._cutoffs, stage.blur, weights[used]) * coverage.unit
        )
        return relaxation.base + total, (demand - self._vehicles) / scale

    def _soft_choice(self, budget: float, relaxation: Relaxation, softness: float) -> tuple[float, Floats]:
        """Spend the budget on parts of RSUs, by a softmax at each site. Return the value and the parts."""
        low, high, rate = 0.0, np.inf, self._rate
        by_type, costs = np.ascontiguousarray(relaxation.values.T), np.ascontiguousarray(relaxation.costs.T)
        for _ in range(60):
            self._rate = rate
            profit = (by_type - rate * costs) / softness
            top = profit.max(axis=0, initial=0)
            odds = np.exp(np.maximum(profit - top, -60))
            norm = odds.sum(axis=0) + np.exp(-top)
            built = odds / norm
            by_site = (built * costs).sum(axis=0)
            spent = max(by_site.sum(), 1e-300)
            if abs(spent - budget) <= 1e-4 * budget or (rate == 0 and spent < budget):
                break
            low, high = (rate, high) if spent > budget else (low, rate)
            slope = ((built * costs**2).sum() - by_site @ by_site) / softness
            newton = rate + np.log(spent / budget) * spent / max(slope, 1e-300)
            ceiling = high if high < np.inf else 4 * rate + 4 * softness / costs.max()
            rate = newton if low < newton < ceiling else (low + ceiling) / 2
        return float(self._rate * budget + softness * (top + np.log(norm)).sum()), built.T
