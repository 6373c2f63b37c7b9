"""The route flows nearest to a prior that meet the counts and overload no gate."""

import numpy as np
from scipy.optimize import minimize
from scipy.sparse import csr_array, hstack

from sumo_vanet.common.arrays import Floats

# Missing a count by some GEH costs this many times as much as moving the prior by as much.
_TRUST_IN_COUNTS, _TRUST_IN_LIMITS = 300.0, 3000.0
# A count that others contradict by this GEH gets half its weight, so that a few bad ones spoil no others.
_OUTLIER = 4.0
_SMALLEST_COUNT = 20.0


def geh(modelled: Floats, counted: Floats) -> Floats:
    """Return the GEH statistic of hourly flows."""
    return np.abs(modelled - counted) * np.sqrt(2 / np.maximum(modelled + counted, 1e-9))


def fit_flows(passes: csr_array, counts: Floats, uses: csr_array, limits: Floats, prior: Floats) -> Floats:
    """Return veh/h for each route, by maximum entropy.

    `passes` is routes by counters, and `uses` routes by gates.

    The dual has a price for each counter, and one of at least 0 for each gate that is at its limit.
    """
    # The prior's level is the one at which the typical counter is met.
    seen = passes.T @ prior
    prior = prior * counts[seen > 0].sum() / max(seen.sum(), 1e-12)
    flows, trust, tight = prior, np.full(len(counts), _TRUST_IN_COUNTS), np.zeros(len(limits), dtype=bool)
    for _ in range(5):
        tight |= uses.T @ flows > 0.8 * limits
        goals = np.concatenate([counts, limits[tight]])
        slack = np.maximum(goals, _SMALLEST_COUNT) / np.append(trust, np.full(tight.sum(), _TRUST_IN_LIMITS))
        flows = _solve(hstack([passes, uses[:, tight]], format="csr"), goals, slack, len(counts), prior)
        trust = _TRUST_IN_COUNTS / (1 + (geh(passes.T @ flows, counts) / _OUTLIER) ** 2)
    return flows


def _solve(rows: csr_array, goals: Floats, slack: Floats, equalities: int, prior: Floats) -> Floats:
    columns, scale = rows.T.tocsr(), np.sqrt(np.maximum(goals, _SMALLEST_COUNT))

    def flows_at(prices: Floats) -> Floats:
        return prior * np.exp(np.minimum(-(rows @ prices), 30))

    def dual(scaled: Floats) -> tuple[float, Floats]:
        prices = scaled / scale
        flows = flows_at(prices)
        value = flows.sum() + prices @ goals + slack @ prices**2 / 2
        return value, (goals - columns @ flows + slack * prices) / scale

    bounds = [(None if index < equalities else 0, None) for index in range(len(goals))]
    answer = minimize(
        dual, np.zeros(len(goals)), jac=True, method="L-BFGS-B", bounds=bounds, options={"maxiter": 300}
    )
    return flows_at(answer.x / scale)
