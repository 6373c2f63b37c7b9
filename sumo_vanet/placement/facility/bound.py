"""A Lagrangian lower bound: each client offers a price, and a site opens if the offers pay for it."""

from typing import NamedTuple

import numpy as np

from sumo_vanet.arrays import Floats, Ints
from sumo_vanet.compiled import kernel
from sumo_vanet.placement.facility.model import Facilities
from sumo_vanet.placement.search import Search


class LowerBound(NamedTuple):
    """No solution costs less than `value`, and none that opens site `i` less than `value + surcharge[i]`."""

    value: float
    surcharge: Floats


@kernel
def _reduced_costs(model: Facilities, prices: Floats) -> Floats:
    reduced = model.opening.copy()
    for site in range(len(reduced)):
        paid = 0.0
        for arc in range(model.start[site], model.start[site + 1]):
            paid += max(prices[model.client[arc]] - model.cost[arc], 0.0)
        reduced[site] -= paid
    return reduced


@kernel
def _times_served(model: Facilities, prices: Floats, sites: Ints, shares: Floats) -> Floats:
    served = np.zeros(len(prices))
    for index in range(len(sites)):
        for arc in range(model.start[sites[index]], model.start[sites[index] + 1]):
            served[model.client[arc]] += shares[index] * (prices[model.client[arc]] > model.cost[arc])
    return served


def _relax(model: Facilities, prices: Floats) -> tuple[LowerBound, Floats]:
    """Return the bound at these prices, and by how much each client is short of being served once."""
    reduced = _reduced_costs(model, prices)
    sites = np.flatnonzero(reduced < 0)
    shares, rate = np.ones(len(sites)), 0.0
    if model.sizes[sites].sum() > model.capacity:
        sizes = np.maximum(model.sizes[sites], 1e-12)
        order = np.argsort(reduced[sites] / sizes)
        sites, sizes = sites[order], sizes[order]
        shares = np.clip((model.capacity - np.cumsum(sizes) + sizes) / sizes, 0, 1)
        rate = -(reduced[sites] / sizes)[np.argmax(shares < 1)]
    bound = LowerBound(
        float(prices.sum() + reduced[sites] @ shares), np.maximum(reduced + rate * model.sizes, 0)
    )
    return bound, 1 - _times_served(model, prices, sites, shares)


def lower_bound(model: Facilities, upper: float, steps: float, search: Search) -> LowerBound:
    """Climb by the volume algorithm (subgradients, averaged). `upper` is the cost of a known solution.

    The rule on spacing is left out, which can only lower the bound.
    """
    share = model.opening / np.maximum(np.diff(model.start), 1)
    prices = model.fallback.copy()
    np.minimum.at(prices, model.client, model.cost + share[model.site])
    best, direction = _relax(model, prices)
    stride, failures = 0.1, 0
    for _ in range(int(steps)):
        usable = np.where(
            ((prices <= 0) & (direction < 0)) | ((prices >= model.fallback) & (direction > 0)), 0, direction
        )
        gap, norm = upper - best.value, (usable**2).sum()
        if gap <= 1e-9 * abs(upper) or norm < 1e-12 or stride < 1e-5 or not search.seconds_left:
            break
        trial = np.clip(prices + stride * gap / norm * usable, 0, model.fallback)
        bound, shortfall = _relax(model, trial)
        agrees = (shortfall * usable).sum() > 0
        direction += 0.02 * (shortfall - direction)
        if bound.value > best.value:
            best, prices, failures = bound, trial, 0
            stride = min(stride * (1.1 if agrees else 1), 2)
        elif (failures := failures + 1) % 20 == 0:
            stride *= 0.67
    return best
