"""A tighter bound for plans of a few RSUs: one for each way to spend the budget on whole RSUs of each type.

The plain bound prices all mixes of types at once, so its worths suit none of them.
"""

import numpy as np

from sumo_vanet.common.arrays import Floats, Ints
from sumo_vanet.placement.service.bound import Pricing, Relaxation
from sumo_vanet.placement.service.greedy import COST_TOLERANCE
from sumo_vanet.solving.search import Search

#: With more mixes than this, too many are nearly as good as the best for the bound to fall far.
FEW_MIXES = 400
_MOST_MIXES, _MOST_TYPES = 20_000, 4
_STEPS_A_MIX = 40


def full_mixes(costs: Floats, budget: float) -> Ints | None:
    """Return the counts by type that use up the budget, if they can be listed and sites cost alike."""
    prices = costs[0]
    if len(prices) > _MOST_TYPES or prices.min() <= 0 or (costs != prices).any():
        return None
    cheapest, budget = prices.argmin(), budget + COST_TOLERANCE
    ranges = [1 if kind == cheapest else int(budget // price) + 1 for kind, price in enumerate(prices)]
    if np.prod(ranges, dtype=float) > _MOST_MIXES:
        return None
    mixes = np.indices(ranges).reshape(len(prices), -1).T
    mixes = mixes[mixes @ prices <= budget]
    mixes[:, cheapest] = (budget - mixes @ prices) // prices[cheapest]
    return mixes


def _by_mix(relaxation: Relaxation, mixes: Ints) -> Floats:
    best_first = np.cumsum(-np.sort(-relaxation.values, axis=0), axis=0)
    totals = np.vstack([np.zeros(mixes.shape[1]), best_first])
    return relaxation.base + np.take_along_axis(totals, np.minimum(mixes, len(best_first)), 0).sum(axis=1)


def bound_by_mixes(
    pricing: Pricing,
    known: list[Relaxation],
    mixes: Ints,
    enough: float,
    load: float,
    steps: float,
    search: Search,
) -> tuple[float, list[Floats]]:
    """Tighten the highest mix's bound again and again, until it is down to `enough` or the steps are used.

    Returns
    -------
    The bound, and the parts of RSUs that each mix builds which is still above `enough`, the highest first.
    """
    bounds = np.min([_by_mix(relaxation, mixes) for relaxation in known], axis=0)
    visits, parts = np.zeros(len(mixes), np.int64), {}
    for _ in range(round(steps / _STEPS_A_MIX)):
        worst = int(bounds.argmax())
        if bounds[worst] <= enough or visits[worst] >= 2 or not search.seconds_left:
            break
        relaxation = pricing.tighten_for(mixes[worst], load, _STEPS_A_MIX, search, is_first=not visits[worst])
        bounds, visits[worst] = np.minimum(bounds, _by_mix(relaxation, mixes)), visits[worst] + 1
        parts[worst] = pricing.built
    promising = sorted((mix for mix in parts if bounds[mix] > enough), key=lambda mix: -bounds[mix])
    return float(bounds.max()), [parts[mix] for mix in promising]
