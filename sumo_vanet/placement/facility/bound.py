"""A Lagrangian lower bound: each client offers a price, and a site opens if the offers pay for it.

The bound holds for any prices. Good ones come from maximising a smoothed version, less and less smoothed.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from sumo_vanet.common.arrays import Floats
from sumo_vanet.common.compiled import kernel
from sumo_vanet.placement.facility.model import Facilities
from sumo_vanet.solving.descent import descend
from sumo_vanet.solving.search import Search

# The softness of a site's choice to open, as a share of what a site is worth, and the share of the steps.
_STAGES = ((0.1, 0.1), (0.03, 0.2), (0.008, 0.3), (0.002, 0.4))
_STEPS = 1000


class LowerBound(NamedTuple):
    """No solution costs less than `value`, and none that opens site `i` less than `value + surcharge[i]`."""

    value: float
    surcharge: Floats


@kernel
def _offers(model: Facilities, prices: Floats, blur: float) -> Floats:
    """Return what each site is offered. Within `blur` below its cost an arc counts in part, never less."""
    offered = np.zeros(len(model.opening))
    for site in range(len(offered)):
        total = 0.0
        for arc in range(model.start[site], model.start[site + 1]):
            above = max(prices[model.client[arc]] - model.cost[arc] + blur, 0.0)
            total += max(above - blur, 0.0) + min(above, blur) ** 2 * (0.5 / blur) * (model.cost[arc] > 0)
        offered[site] = total
    return offered


@kernel
def _times_served(model: Facilities, prices: Floats, blur: float, opened: Floats) -> Floats:
    served = np.zeros(len(prices))
    for site in range(len(opened)):
        for arc in range(model.start[site], model.start[site + 1] if opened[site] > 1e-6 else 0):
            share = (prices[model.client[arc]] - model.cost[arc]) / blur + 1
            served[model.client[arc]] += opened[site] * min(max(share, 0.0), 1.0)
    return served


def lower_bound(model: Facilities, scale: float, search: Search) -> LowerBound:
    """`scale` is about what one site is worth. Spacing is left out, which can only lower the bound."""
    limited = np.isfinite(model.capacity)
    # The last price is that of the capacity, in units that make it weigh about as much as a client's.
    unit = np.sqrt(len(model.cost) / len(model.opening) + 1) / model.sizes.mean() if limited else 0.0
    sizes, capacity = model.sizes * unit, model.capacity * unit if limited else 0.0

    def reduced_costs(prices: Floats, blur: float) -> Floats:
        return model.opening + prices[-1] * sizes - _offers(model, prices, blur)

    def smoothed(softness: float, prices: Floats) -> tuple[float, Floats]:
        blur = softness / 4
        profit = -reduced_costs(prices, blur) / softness
        opened = expit(profit)
        value = prices[:-1].sum() - prices[-1] * capacity - softness * np.logaddexp(0, profit).sum()
        return -value, np.append(
            _times_served(model, prices, blur, opened)[:-1] - 1, capacity - opened @ sizes
        )

    prices, highest = np.zeros(len(model.fallback) + 1), np.append(model.fallback, np.inf)
    for softness, share in _STAGES:
        prices = descend(
            partial(smoothed, softness * scale), prices, highest, share * _STEPS * search.effort, search
        )
    reduced = reduced_costs(prices, 1e-12)
    return LowerBound(
        float(prices[:-1].sum() - prices[-1] * capacity + np.minimum(reduced, 0).sum()),
        np.maximum(reduced, 0),
    )
