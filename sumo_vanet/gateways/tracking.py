"""Selecting gateways again and again as vehicles move, each time from the last assignment."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sumo_vanet.common.arrays import Ints
from sumo_vanet.gateways.annealing import COLD_START, WARM_START, anneal
from sumo_vanet.gateways.eligibility import NONE, Component, Eligibility, shared_traffic
from sumo_vanet.gateways.request import Weights
from sumo_vanet.gateways.sweep import sweep_front

# What one decision may spend: steps of the exact sweep on a component, and moves for each other client.
_SWEEP_WORK, _MOVES, _FIRST_MOVES, _EVERYONE_MOVES = 2e5, 40, 600, 10
# Without a penalty, an equally good gateway should still not win a client over.
_TIE = 1e-6
_FIRST_ROUNDS, _PULL = 6, 0.25


class Decision(NamedTuple):
    """`gateways` and `everyone` give each client a gateway's index or -1.

    `eligibility` and `rate` are the objective that was maximised. `everyone` is the assignment that
    connects all that can be, which the Nash point is measured from. `exact_clients` were in components
    solved exactly.
    """

    gateways: Ints
    everyone: Ints
    eligibility: Eligibility
    rate: float
    exact_clients: int


@dataclass
class Tracker:
    """Maximises `rate * connected - shared traffic - handover_penalty * links given up`.

    With `weights` the rate is their ratio. Without, it follows the Nash point. There one more client is
    worth (the most shared traffic - the present) / (the present clients - the fewest), so each decision
    pulls the rate towards that.
    """

    weights: Weights | None = None
    handover_penalty: float = 0.0
    seed: int = 1
    effort: float = 1.0

    def __post_init__(self) -> None:
        self._random = np.random.default_rng(self.seed)
        self._rate: float | None = None

    def decide(self, eligibility: Eligibility, previous: Ints, everyone_before: Ints) -> Decision:
        """`previous` and `everyone_before` are the last decision's, in this one's indices."""
        start = eligibility.choice_of(previous)
        bonus = np.zeros(len(eligibility.gateway))
        bonus[start[start >= 0]] = self.handover_penalty + _TIE
        priced = eligibility._replace(bonus=bonus)
        if self.weights is not None:
            rate = priced.rate_of(self.weights)
            choice, exact = self._optimise(priced, start, rate)
            return Decision(eligibility.gateways_of(choice), previous, priced, rate, exact)

        everyone = self._connect_everyone(eligibility, eligibility.choice_of(everyone_before))
        fewest, most, worst = (
            (eligibility.most_connected(1) >= 0).sum(),
            (everyone >= 0).sum(),
            eligibility.cost(everyone),
        )
        rounds = 1 if self._rate else _FIRST_ROUNDS
        for _ in range(rounds):
            # With no trade-off to make there is no Nash point, and everyone is connected.
            has_choice = most > fewest and worst > 0
            rate = (self._rate or worst / (most - fewest)) if has_choice else priced.rate_of((1, 0))
            start, exact = self._optimise(priced, start, rate)
            if has_choice:
                slope = (worst - shared_traffic(eligibility.gateways_of(start), eligibility.traffic)) / max(
                    (start >= 0).sum() - fewest, 0.5
                )
                self._rate = rate * float(np.clip(slope / rate, 0.25, 4)) ** _PULL
        return Decision(
            eligibility.gateways_of(start), eligibility.gateways_of(everyone), priced, rate, exact
        )

    def _optimise(self, eligibility: Eligibility, start: Ints, rate: float) -> tuple[Ints, int]:
        choice, large = np.full(len(start), NONE), []
        for component in eligibility.components():
            if front := sweep_front(component.eligibility, _SWEEP_WORK * self.effort):
                component.put(
                    front.choice(int(np.argmax(rate * np.arange(len(front.costs)) - front.costs))), choice
                )
            else:
                large.append(component.clients)
        clients = np.sort(np.concatenate([start[:0], *large]))
        self._anneal(eligibility, clients, start, choice, rate, _MOVES)
        return choice, int(np.count_nonzero(eligibility.degrees)) - len(clients)

    def _connect_everyone(self, eligibility: Eligibility, start: Ints) -> Ints:
        choice = eligibility.most_connected(eligibility.capacity)
        if eligibility.capacity >= len(start):
            start = np.where(start >= 0, start, choice)
        elif (start >= 0).sum() < (choice >= 0).sum():
            start = choice.copy()
        self._anneal(
            eligibility,
            np.flatnonzero(eligibility.degrees),
            start,
            choice,
            eligibility.rate_of((1, 0)),
            _EVERYONE_MOVES if self._rate else _FIRST_MOVES,
        )
        return choice

    def _anneal(
        self, eligibility: Eligibility, clients: Ints, start: Ints, choice: Ints, rate: float, moves: int
    ) -> None:
        if len(clients):
            part = Component(clients, *eligibility.part(clients))
            is_cold = not (start[clients] >= 0).any()
            heat, moves = (COLD_START, _FIRST_MOVES) if is_cold else (WARM_START, moves)
            part.put(
                anneal(
                    part.eligibility,
                    part.take(start),
                    rate,
                    heat,
                    moves * self.effort * len(clients),
                    int(self._random.integers(2**31)),
                ),
                choice,
            )
