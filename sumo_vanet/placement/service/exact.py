"""The service problem as a MILP over the evaluator's own zones, for small sets of sites.

maximise    sum of f[zone, rsu]
subject to  sum over rsus  of f <= the zone's vehicles
            sum over zones of f <= the user limit * built[rsu]
            f[zone, rsu] <= the zone's vehicles * built[rsu]
            one RSU a site, and the cost within the budget
"""

import numpy as np
from scipy.sparse import coo_array, hstack, identity, kron, vstack

from sumo_vanet.common.arrays import Ints
from sumo_vanet.placement.service.candidates import Candidates
from sumo_vanet.placement.service.greedy import COST_TOLERANCE
from sumo_vanet.solving.milp import minimise
from sumo_vanet.solving.search import Search

_MOST_CANDIDATES, _MOST_PAIRS = 120, 2500


def solve_exactly(
    candidates: Candidates, search: Search, *, budget: float | None = None, target: float | None = None
) -> tuple[Ints | None, float] | None:
    """Maximise QoS within `budget`, or minimise the cost of reaching `target`.

    Returns
    -------
    The candidates chosen and a bound on the QoS within the budget, or None if the problem is too large.
    """
    if not 0 < candidates.buildable <= _MOST_CANDIDATES:
        return None
    by_survey = [legs.zones(candidates.xy, candidates.ranges) for legs in candidates.problem.legs]
    count, surveys = len(candidates), len(by_survey)
    first_zone = np.cumsum([0, *(len(weights) for weights, _, _ in by_survey)])
    zone = np.concatenate(
        [zones + first for (_, _, zones), first in zip(by_survey, first_zone, strict=False)]
    )
    slot = np.concatenate([rsus + survey * count for survey, (_, rsus, _) in enumerate(by_survey)])
    pairs = len(zone)
    if not 0 < pairs <= _MOST_PAIRS:
        return None

    # Each f is scaled to the share of its zone.
    vehicles, each = np.concatenate([weights for weights, _, _ in by_survey])[zone], np.arange(pairs)
    limits = np.tile(np.minimum(candidates.limits, vehicles.sum()), surveys)
    slots, sites = np.arange(count * surveys), len(candidates.sites.xy)
    costs = np.append(candidates.costs, np.zeros(count - candidates.buildable))
    at_site = hstack(
        [
            kron(identity(sites), np.ones((1, candidates.types))),
            coo_array((sites, count - candidates.buildable)),
        ]
    )
    blocks = [
        (coo_array((first_zone[-1], count)), coo_array((np.ones(pairs), (zone, each))), 1),
        (
            coo_array((-limits, (slots, slots % count))),
            coo_array((vehicles, (slot, each)), shape=(len(slots), pairs)),
            0,
        ),
        (coo_array((-np.ones(pairs), (each, slot % count)), shape=(pairs, count)), identity(pairs), 0),
        (at_site, coo_array((sites, pairs)), 1),
    ]
    spending, shortfall = np.append(costs, np.zeros(pairs)), np.append(np.zeros(count), -vehicles / surveys)
    objective, limited, limit = (
        (shortfall, spending, (budget or 0) + COST_TOLERANCE)
        if target is None
        else (spending, shortfall, -target)
    )
    rows = vstack([*(hstack(block[:2]) for block in blocks), coo_array(limited[None])])
    upper = np.concatenate([*(np.full(built.shape[0], bound) for built, _, bound in blocks), [limit]])
    answer = minimise(objective, rows, np.full(len(upper), -np.inf), upper, count, search)
    chosen = None if answer.chosen is None else np.flatnonzero(answer.chosen[: candidates.buildable])
    return chosen, -answer.bound if target is None else np.inf
