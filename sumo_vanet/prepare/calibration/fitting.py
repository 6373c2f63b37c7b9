"""The route flows nearest to a prior that meet the counts, follow the estimates and overload no lane."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.sparse import csr_array, vstack

from sumo_vanet.common.arrays import Floats

# Missing a count by some GEH costs this many times as much as moving the prior by as much.
TRUST_IN_COUNTS = 300.0
# A count that others contradict by this GEH gets half its weight, so that a few bad ones spoil no others.
_OUTLIER = 5.0
_SMALLEST_COUNT = 20.0
# Capacities depend on the flows that have the right of way, so the fit is repeated, with so many steps.
_COLD_STEPS, _WARM_STEPS = (40, 40, 60, 60, 100, 200), (80, 100, 200)


class Wishes(NamedTuple):
    """Each of the `rows` adds up some turns, whose flow should be its veh/h of `goals`."""

    rows: csr_array
    goals: Floats
    trust: Floats


def geh(modelled: Floats, counted: Floats) -> Floats:
    """Return the GEH statistic of hourly flows."""
    return np.abs(modelled - counted) * np.sqrt(2 / np.maximum(modelled + counted, 1e-9))


class RouteFit:
    """Maximum entropy, by its dual: a price for each wish, and one of at least 0 for each limit.

    `uses` is routes by turns, and `limits` depend on the turns' flows. A fit starts from the prices of the
    one before.
    """

    def __init__(self, uses: csr_array, prior: Floats, limits: Callable[[Floats], Wishes]) -> None:
        self._uses, self._by_turn, self._prior = uses, uses.T.tocsr(), prior
        self._limits, self._prices, self._turn_flows = limits, np.zeros(0), np.zeros(uses.shape[1])

    def flows(self, counts: Wishes, estimates: Wishes) -> Floats:
        """Return veh/h for each route."""
        # The prior's level is the one at which the counters and the estimates are met in sum.
        wished = vstack([counts.rows, estimates.rows], format="csr")
        seen, goals = wished @ (self._by_turn @ self._prior), np.append(counts.goals, estimates.goals)
        prior = self._prior * goals[seen > 0].sum() / max(seen.sum(), 1e-12)
        trust, is_warm = counts.trust, self._turn_flows.any()
        turn_flows = self._turn_flows if is_warm else self._by_turn @ prior / 2
        for steps in _WARM_STEPS if is_warm else _COLD_STEPS:
            gates, limits, firmness = self._limits(turn_flows)
            weights = np.concatenate([trust, estimates.trust, firmness])
            rows = vstack([wished, gates], format="csr")
            flows = self._solve(Wishes(rows, np.append(goals, limits), weights), len(goals), prior, steps)
            latest = self._by_turn @ flows
            trust = counts.trust / (1 + (geh(counts.rows @ latest, counts.goals) / _OUTLIER) ** 2)
            turn_flows = (turn_flows + 2 * latest) / 3
        self._turn_flows = latest
        return flows

    def _solve(self, wishes: Wishes, equalities: int, prior: Floats, steps: int) -> Floats:
        rows, goals, trust = wishes
        if len(self._prices) != len(goals):
            self._prices = np.zeros(len(goals))

        def flows_at(prices: Floats) -> Floats:
            return prior * np.exp(np.minimum(-(self._uses @ (prices @ rows)), 30))

        # Most limits are far away, and would only slow the solver down.
        turn_flows = self._by_turn @ flows_at(self._prices)
        is_limit = np.arange(len(goals)) >= equalities
        active = np.flatnonzero(~is_limit | (self._prices > 0) | (rows @ turn_flows > 0.5 * goals))
        rows, goals, start = rows[active], goals[active], self._prices[active]
        slack = np.maximum(goals, _SMALLEST_COUNT) / trust[active]
        # The dual's curvature along each price, so that all move about as fast.
        scale = np.sqrt(
            np.maximum(rows.multiply(rows) @ turn_flows, np.maximum(goals, _SMALLEST_COUNT)) + slack
        )

        def dual(scaled: Floats) -> tuple[float, Floats]:
            prices = scaled / scale
            flows = flows_at(prices)
            value = flows.sum() + prices @ goals + slack @ prices**2 / 2
            return value, (goals - rows @ (self._by_turn @ flows) + slack * prices) / scale

        bounds = [(0 if each else None, None) for each in is_limit[active].tolist()]
        options = {"maxiter": steps}
        answer = minimize(dual, start * scale, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        self._prices[active] = answer.x / scale
        return flows_at(self._prices[active])
