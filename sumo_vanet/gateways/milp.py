"""A component as a MILP with one variable for each client, gateway and number of clients on that gateway.

    sum over clients of uses[client, gateway, n] = n * holds[gateway, n]
    uses[client, gateway, n] <= holds[gateway, n]
    each gateway holds at most one n, and each client uses at most one gateway

A client among n costs (n - 1) times its traffic, so the shared traffic is linear.
"""

import numpy as np
from scipy.sparse import coo_array, vstack

from sumo_vanet.common.arrays import Floats, Ints, expand_ranges
from sumo_vanet.gateways.eligibility import NONE, Eligibility, Front
from sumo_vanet.solving.milp import minimise
from sumo_vanet.solving.search import Search

_MOST_VARIABLES = 3000


class Model:
    """With a `rate`, the sizes at which a client would cost more than it is worth are left out."""

    def __init__(self, eligibility: Eligibility, rate: float = np.inf) -> None:
        self._eligibility, client = eligibility, eligibility.client
        degrees, traffic = (
            np.minimum(np.bincount(eligibility.gateway), eligibility.capacity),
            eligibility.traffic[client],
        )
        with np.errstate(divide="ignore"):
            worthwhile = 1 + (rate + eligibility.bonus) / (traffic + traffic.min())
        sizes = np.minimum(degrees[eligibility.gateway], worthwhile + 1e-9).astype(np.int64)
        self._arc, self._size = expand_ranges(np.ones_like(sizes), sizes)
        self._costs = (self._size - 1) * traffic[self._arc] - eligibility.bonus[self._arc]

    def fits(self, search: Search) -> bool:
        return len(self._arc) <= _MOST_VARIABLES * search.effort and search.seconds_left > 0

    def solve(
        self, search: Search, rate: float = 0.0, connected: int | None = None
    ) -> tuple[Ints | None, float, bool]:
        """Maximise the value at `rate`, perhaps with exactly so many clients `connected`.

        Returns
        -------
        The choice if one was found, a bound on the value, and whether the choice is proven best.
        """
        eligibility, uses = self._eligibility, np.arange(len(self._arc))
        holds, hold_of = np.unique(
            np.column_stack([eligibility.gateway[self._arc], self._size]), axis=0, return_inverse=True
        )
        hold_of, each_hold, width = hold_of.ravel(), np.arange(len(holds)), len(uses) + len(holds)

        def rows(row: Ints, column: Ints, values: Floats | Ints | float = 1.0) -> coo_array:
            return coo_array(
                (np.broadcast_to(values, len(row)).astype(float), (row, column)), shape=(row.max() + 1, width)
            )

        count = (0, np.inf) if connected is None else (connected, connected)
        blocks = [
            (rows(hold_of, uses) - rows(each_hold, len(uses) + each_hold, holds[:, 1]), 0, 0),
            (rows(uses, uses) - rows(uses, len(uses) + hold_of), -np.inf, 0),
            (rows(holds[:, 0], len(uses) + each_hold), 0, 1),
            (rows(eligibility.client[self._arc], uses), 0, 1),
            (rows(0 * uses, uses), *count),
        ]
        lower, upper = (
            np.concatenate([np.full(block[0].shape[0], block[side], float) for block in blocks])
            for side in (1, 2)
        )
        answer = minimise(
            np.append(self._costs - rate, np.zeros(len(holds))),
            vstack([block[0] for block in blocks]),
            lower,
            upper,
            width,
            search,
        )
        if answer.chosen is None:
            return None, -answer.bound, False
        choice, arcs = np.full(len(eligibility.traffic), NONE), self._arc[answer.chosen[: len(uses)]]
        choice[eligibility.client[arcs]] = arcs
        return choice, -answer.bound, answer.proven


def prove_front(eligibility: Eligibility, known: Front, search: Search) -> Front:
    """Solve each point of the `known` front anew, down to the first that shares nothing."""
    model = Model(eligibility)
    if not model.fits(search):
        return known
    costs, better, exact = known.costs.copy(), {}, True
    for connected in np.flatnonzero(np.isfinite(costs))[::-1].tolist():
        if costs[connected] > 0:
            choice, _, proven = model.solve(search, connected=connected)
            exact &= proven
            if choice is not None and eligibility.cost(choice) < costs[connected]:
                costs[connected], better[connected] = eligibility.cost(choice), choice
        if costs[connected] <= 0:
            break
    return Front(costs, lambda count: better[count] if count in better else known.choice(count), exact)
