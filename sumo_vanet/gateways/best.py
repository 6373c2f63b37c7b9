"""`best`, `nash` and `wsa`: each component by the quickest way that it allows, and then all together."""

from dataclasses import replace

import numpy as np

from sumo_vanet.common.arrays import Ints
from sumo_vanet.gateways.annealing import approximate_front, best_at
from sumo_vanet.gateways.eligibility import NONE, Component, Eligibility, Front, shared_traffic
from sumo_vanet.gateways.milp import Model, prove_front
from sumo_vanet.gateways.problem import GatewayProblem
from sumo_vanet.gateways.request import Found, Weights
from sumo_vanet.gateways.solution import preferred, undominated
from sumo_vanet.gateways.sweep import sweep_front
from sumo_vanet.solving.search import Search

_SWEEP_WORK = 1e9
# A longer front is thinned to this, since each point carries a whole assignment.
_MOST_POINTS = 200


def component_front(eligibility: Eligibility, search: Search) -> Front:
    return sweep_front(eligibility, _SWEEP_WORK * search.effort) or prove_front(
        eligibility, approximate_front(eligibility, search), search
    )


def best(problem: GatewayProblem, weights: Weights | None, search: Search) -> Found:
    """Return the Pareto front."""
    eligibility = problem.eligibility
    components = list(eligibility.components())
    fronts = [component_front(component.eligibility, search) for component in components]
    # `shares[c][k]` is how many of k connected clients are component c's, among it and those before it.
    costs, shares = np.zeros(1), []
    for front in fronts:
        merged = np.full(len(costs) + len(front.costs) - 1, np.inf)
        share = np.zeros(len(merged), np.min_scalar_type(len(front.costs)))
        for own in undominated(front.costs).tolist():
            better = own + np.flatnonzero(costs + front.costs[own] < merged[own : own + len(costs)])
            merged[better], share[better] = costs[better - own] + front.costs[own], own
        costs = merged
        shares.append(share)

    def assignment(connected: int) -> Ints:
        choice = np.full(len(eligibility.traffic), NONE)
        for component, front, share in reversed(list(zip(components, fronts, shares, strict=True))):
            own = int(share[connected])
            component.put(front.choice(own), choice)
            connected -= own
        return eligibility.gateways_of(choice)

    points = undominated(costs)
    kept = {
        *np.linspace(0, len(points) - 1, min(len(points), _MOST_POINTS)).round().astype(int).tolist(),
        preferred(points, costs[points], weights),
    }
    found = _found(
        [assignment(points[place]) for place in kept], components, [front.exact for front in fronts]
    )
    thinned = f"The front has {len(points):,} points, of which {len(kept)} are listed." * (
        len(kept) < len(points)
    )
    return replace(found, note=" ".join(filter(None, [found.note, thinned])) or None)


def nash(problem: GatewayProblem, weights: Weights | None, search: Search) -> Found:
    """Return the point that maximises eq. 9. It lies on the front, whose ends are WSA1 and WSA2."""
    found, traffic = best(problem, None, search), problem.eligibility.traffic
    scores = [((gateways >= 0).sum(), shared_traffic(gateways, traffic)) for gateways in found.assignments]
    connected, shared = np.array(scores).T
    return replace(
        found,
        assignments=[found.assignments[preferred(connected, shared, None)]],
        note=None if found.exact else found.note,
    )


def wsa(problem: GatewayProblem, weights: Weights | None, search: Search) -> Found:
    """Return the assignment with the best weighted sum (eq. 4), which each component settles alone."""
    assert weights is not None
    eligibility = problem.eligibility
    components, choice, exact = list(eligibility.components()), np.full(len(eligibility.traffic), NONE), []
    for component in components:
        part, proven = _best_weighted(component.eligibility, weights, search)
        component.put(part, choice)
        exact.append(proven)
    return _found([eligibility.gateways_of(choice)], components, exact)


def _best_weighted(eligibility: Eligibility, weights: Weights, search: Search) -> tuple[Ints, bool]:
    if front := sweep_front(eligibility, _SWEEP_WORK * search.effort):
        points = undominated(front.costs)
        return front.choice(points[preferred(points, front.costs[points], weights)]), True
    rate = eligibility.rate_of(weights)
    choice, model = best_at(eligibility, rate, search), Model(eligibility, rate)
    found, _, proven = model.solve(search, rate) if model.fits(search) else (None, 0.0, False)
    return max(
        choice, choice if found is None else found, key=lambda each: eligibility.value(each, rate)
    ), proven


def _found(assignments: list[Ints], components: list[Component], exact: list[bool]) -> Found:
    large = [
        len(component.clients) for component, proven in zip(components, exact, strict=True) if not proven
    ]
    which = f"{len(large)} of {len(components)} components, with {sum(large):,} clients,"
    note = f"{which} were too large to solve exactly, and were annealed."
    return Found(assignments, not large, note if large else None)
