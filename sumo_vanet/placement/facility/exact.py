"""Facility location as a MILP, with one variable for each level of cost instead of each arc.

For each client, sort the distinct costs of its arcs. `beyond[k]` is 1 if no open site is within the k-th:

    beyond[k] + open sites at the k-th cost >= beyond[k - 1]

Each costs the step to the next level. With one level this is the plain covering model.
"""

import numpy as np
from scipy.sparse import coo_array, vstack

from sumo_vanet.common.arrays import Floats, Ints
from sumo_vanet.placement.facility.model import TOLERANCE, Facilities
from sumo_vanet.solving.milp import minimise
from sumo_vanet.solving.search import Search

_MOST_ARCS, _MOST_SITES = 40_000, 1200


def solve_exactly(model: Facilities, start: Ints, search: Search) -> tuple[Ints, float]:
    """Return sites no worse than the feasible `start`, and a lower bound: -inf for too large a model."""
    useful = np.flatnonzero(np.diff(model.start))
    if not len(useful):
        return useful, model.objective(useful)
    if (
        len(model.cost) > _MOST_ARCS * search.effort
        or len(useful) > _MOST_SITES * search.effort
        or not search.seconds_left
    ):
        return start, -np.inf
    sites = len(model.opening)
    levels, level_of_arc = np.unique(np.column_stack([model.client, model.cost]), axis=0, return_inverse=True)
    client, cost, each = levels[:, 0].astype(np.int64), levels[:, 1], np.arange(len(levels))
    first = np.append(True, client[1:] != client[:-1])
    step = np.where(np.roll(first, -1), model.fallback[client], np.roll(cost, -1)) - cost
    allowed, later = each[np.isfinite(step)], each[~first]
    width = sites + len(levels)

    def block(rows: Ints, columns: Ints, values: Floats | float, height: int) -> coo_array:
        return coo_array((np.broadcast_to(values, len(rows)), (rows, columns)), shape=(height, width))

    reach = (
        block(level_of_arc.ravel(), model.site, 1.0, len(levels))
        + block(allowed, sites + allowed, 1.0, len(levels))
        + block(later, sites + later - 1, -1.0, len(levels))
    )
    pairs = model.conflicts()
    pairs = pairs[np.isin(pairs, useful).all(axis=1)]
    apart = block(np.repeat(np.arange(len(pairs)), 2), pairs.ravel(), 1.0, len(pairs))
    rows = vstack([reach, apart, block(np.zeros(sites, np.int64), np.arange(sites), model.sizes, 1)])
    lower = np.append(first.astype(float), np.full(len(pairs) + 1, -np.inf))
    upper = np.concatenate([np.full(len(levels), np.inf), np.ones(len(pairs)), [model.capacity + TOLERANCE]])
    costs = np.append(model.opening, np.where(np.isfinite(step), step, 0))
    known = np.append(np.isin(np.arange(sites), start), model.client_costs(start)[client] > cost).astype(
        float
    )
    answer = minimise(costs, rows, lower, upper, sites, search, known)

    unreached = np.setdiff1d(np.arange(len(model.fallback)), client)
    bound = answer.bound + cost[first].sum() + model.fallback[unreached].sum()
    found = start if answer.chosen is None else np.intersect1d(np.flatnonzero(answer.chosen), useful)
    chosen = min((start, found), key=model.objective)
    return chosen, model.objective(chosen) if answer.proven and answer.chosen is not None else bound
