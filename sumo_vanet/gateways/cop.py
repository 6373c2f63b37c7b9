"""The constraint optimisation of Retal and Idrissi (2019, section 3.3): backtracking with AC-3.

The variables are the paper's bits: X for each eligible pair, and Y for each two clients that could share a
gateway. Its constraints C1, C2 and C6 are clauses over them. It optimises by repeated satisfaction: each
new solution must be one that no earlier solution is as good as.
"""

import math
from collections import deque
from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np

from sumo_vanet.common.arrays import Ints
from sumo_vanet.common.errors import InputError, require_choice
from sumo_vanet.gateways.eligibility import NONE, Eligibility
from sumo_vanet.gateways.problem import GatewayProblem
from sumo_vanet.gateways.request import Found, Weights
from sumo_vanet.solving.search import Search, require_between

_OPEN = -1
_MOST_PAIRS = 30_000

# A clause holds if any of its variables has the value beside it.
_Clause = tuple[tuple[int, int], ...]


class TooLargeError(InputError):
    """The model has a constraint for every two clients of a gateway, which a city has too many of."""


@dataclass(frozen=True)
class Cop:
    """`order` is `weights` (eq. 10) or `impact` (eq. 11). The search stops after `nodes` decisions."""

    order: str = "weights"
    nodes: int = 20_000

    def __post_init__(self) -> None:
        require_choice("order", self.order, ("weights", "impact"))
        require_between(self, 1, math.inf, "nodes")

    def __call__(self, problem: GatewayProblem, weights: Weights | None, search: Search) -> Found:
        eligibility = problem.eligibility
        degrees = np.bincount(eligibility.gateway)
        if (pairs := int(degrees @ (degrees - 1)) // 2) > _MOST_PAIRS:
            raise TooLargeError(
                f"`cop` needs constraints for {pairs:,} pairs of clients, and stops at {_MOST_PAIRS:,}. "
                "Use `best`."
            )
        backtracking = _Backtracking(eligibility, self.order == "impact")
        complete = backtracking.run(math.ceil(self.nodes * search.effort), search)
        choices = backtracking.solutions or [np.full(len(eligibility.traffic), NONE)]
        return Found(
            [eligibility.gateways_of(choice) for choice in choices],
            complete,
            None if complete else "The search stopped at its limit.",
        )


def _clauses(eligibility: Eligibility) -> tuple[list[_Clause], list[float]]:
    """Return the clauses, and what each Y adds to the shared traffic. The Ys are numbered after the Xs."""
    arcs = len(eligibility.gateway)
    options = [
        dict(zip(eligibility.gateway[low:high].tolist(), range(low, high), strict=True))
        for low, high in pairwise(eligibility.first.tolist())
    ]
    clauses: list[_Clause] = [
        ((one, 0), (other, 0)) for own in options for one, other in combinations(own.values(), 2)
    ]
    sharing = sorted(
        {
            pair
            for gateway in range(eligibility.gateways)
            for pair in combinations(eligibility.client[eligibility.gateway == gateway].tolist(), 2)
        }
    )
    for together, (one, other) in enumerate(sharing, start=arcs):
        for gateway in sorted(options[one] | options[other]):
            both = [options[client][gateway] for client in (one, other) if gateway in options[client]]
            if len(both) == 1:
                clauses.append(((together, 0), (both[0], 0)))
            else:
                clauses.append(((together, 1), (both[0], 0), (both[1], 0)))
                clauses += [((together, 0), (this, 0), (that, 1)) for this, that in (both, both[::-1])]
    return clauses, [eligibility.traffic[one] + eligibility.traffic[other] for one, other in sharing]


class _Backtracking:
    def __init__(self, eligibility: Eligibility, by_impact: bool) -> None:
        self._eligibility, self._client, self._by_impact = eligibility, eligibility.client, by_impact
        self._arcs = len(eligibility.gateway)
        self._clauses, sharing = _clauses(eligibility)
        self._sharing = np.array(sharing)
        count = self._arcs + len(sharing)
        self._watching: list[list[int]] = [[] for _ in range(count)]
        for index, clause in enumerate(self._clauses):
            for variable, _ in clause:
                self._watching[variable].append(index)
        # A constraint starts with a weight of 1. The objectives are one more on every variable.
        self._weight = np.array([len(clauses) + 1.0 for clauses in self._watching])
        self._impact, self._tried = np.full((count, 2), 0.5), np.zeros((count, 2))
        self._value = np.full(count, _OPEN)
        self._trail: list[int] = []
        # Entry k is the least shared traffic found with k or more clients connected.
        self._to_beat = np.full(len(eligibility.traffic) + 1, np.inf)
        self.solutions: list[Ints] = []

    def run(self, nodes: int, search: Search) -> bool:
        """Search depth first. Return whether the search was exhausted, and so found the whole front."""
        alternatives: list[tuple[int, int, int]] = []
        alive = True
        for _ in range(nodes):
            if alive and (self._value != _OPEN).all():
                self._record()
                alive = False
            if alive:
                variable = self._choose_variable()
                # Connecting first, and sharing last, finds good solutions soonest.
                value = int(variable < self._arcs)
                alternatives.append((len(self._trail), variable, 1 - value))
            elif not alternatives or not search.seconds_left:
                return not alternatives
            else:
                depth, variable, value = alternatives.pop()
                self._value[self._trail[depth:]] = _OPEN
                del self._trail[depth:]
            alive = self._decide(variable, value)
        return False

    def _choose_variable(self) -> int:
        room = (1 - self._impact).sum(axis=1) if self._by_impact else 2
        return int(np.where(self._value == _OPEN, room / self._weight, np.inf).argmin())

    def _decide(self, variable: int, value: int) -> bool:
        before = len(self._trail)
        alive = self._propagate(variable, value) and self._promising()
        # Each bit that is fixed halves the search space.
        impact = 1 - 0.5 ** (len(self._trail) - before) if alive else 1.0
        self._tried[variable, value] += 1
        self._impact[variable, value] += (impact - self._impact[variable, value]) / self._tried[
            variable, value
        ]
        return alive

    def _propagate(self, variable: int, value: int) -> bool:
        """AC-3: revise each constraint on a variable whose domain shrank, until none does or one is empty."""
        values = self._value
        values[variable] = value
        self._trail.append(variable)
        queue = deque(self._watching[variable])
        while queue:
            clause = self._clauses[queue.popleft()]
            possible = [(each, wanted) for each, wanted in clause if values[each] != 1 - wanted]
            if not possible:
                self._weight[[each for each, _ in clause]] += 1
                return False
            forced, wanted = possible[0]
            if len(possible) == 1 and values[forced] == _OPEN:
                values[forced] = wanted
                self._trail.append(forced)
                queue.extend(self._watching[forced])
        return True

    def _promising(self) -> bool:
        """Return whether the capacity holds, and a solution not yet dominated is still possible."""
        links, together = self._value[: self._arcs], self._value[self._arcs :]
        connectable = np.count_nonzero(np.bincount(self._client[links != 0]))
        fullest = np.bincount(self._eligibility.gateway[links == 1]).max(initial=0)
        return (
            fullest <= self._eligibility.capacity
            and self._sharing @ (together == 1) < self._to_beat[connectable] - 1e-9
        )

    def _record(self) -> None:
        arcs, choice = (
            np.flatnonzero(self._value[: self._arcs] == 1),
            np.full(len(self._eligibility.traffic), NONE),
        )
        choice[self._client[arcs]] = arcs
        self._to_beat[: len(arcs) + 1] = np.minimum(
            self._to_beat[: len(arcs) + 1], self._eligibility.cost(choice)
        )
        self.solutions.append(choice)
