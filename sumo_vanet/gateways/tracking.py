"""Selecting gateways again and again as vehicles move, each time from the last assignment."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sumo_vanet.common.arrays import Ints
from sumo_vanet.gateways.annealing import COLD_START, WARM_START, anneal
from sumo_vanet.gateways.market import NONE, Component, Market, shared_traffic
from sumo_vanet.gateways.request import Weights
from sumo_vanet.gateways.sweep import sweep_front

# What one decision may spend: steps of the exact sweep on a component, and moves for each other client.
_SWEEP_WORK, _MOVES, _FIRST_MOVES, _EVERYONE_MOVES = 2e5, 40, 600, 10
# Without a penalty, an equally good gateway should still not win a client over.
_TIE = 1e-6
_FIRST_ROUNDS, _PULL = 6, 0.25


class Decision(NamedTuple):
    """`gateways` and `everyone` give each client a gateway's index or -1.

    `market` and `rate` are the objective that was maximised. `everyone` is the assignment that connects all
    that can be, which the Nash point is measured from. `exact_clients` were in components solved exactly.
    """

    gateways: Ints
    everyone: Ints
    market: Market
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

    def decide(self, market: Market, previous: Ints, everyone_before: Ints) -> Decision:
        """`previous` and `everyone_before` are the last decision's, in this market's indices."""
        start = market.choice_of(previous)
        bonus = np.zeros(len(market.gateway))
        bonus[start[start >= 0]] = self.handover_penalty + _TIE
        priced = market._replace(bonus=bonus)
        if self.weights is not None:
            rate = priced.rate_of(self.weights)
            choice, exact = self._optimise(priced, start, rate)
            return Decision(market.gateways_of(choice), previous, priced, rate, exact)

        everyone = self._connect_everyone(market, market.choice_of(everyone_before))
        fewest, most, worst = (
            (market.most_connected(1) >= 0).sum(),
            (everyone >= 0).sum(),
            market.cost(everyone),
        )
        rounds = 1 if self._rate else _FIRST_ROUNDS
        for _ in range(rounds):
            # With no trade-off to make there is no Nash point, and everyone is connected.
            has_choice = most > fewest and worst > 0
            rate = (self._rate or worst / (most - fewest)) if has_choice else priced.rate_of((1, 0))
            start, exact = self._optimise(priced, start, rate)
            if has_choice:
                slope = (worst - shared_traffic(market.gateways_of(start), market.traffic)) / max(
                    (start >= 0).sum() - fewest, 0.5
                )
                self._rate = rate * float(np.clip(slope / rate, 0.25, 4)) ** _PULL
        return Decision(market.gateways_of(start), market.gateways_of(everyone), priced, rate, exact)

    def _optimise(self, market: Market, start: Ints, rate: float) -> tuple[Ints, int]:
        choice, large = np.full(len(start), NONE), []
        for component in market.components():
            if front := sweep_front(component.market, _SWEEP_WORK * self.effort):
                component.put(
                    front.choice(int(np.argmax(rate * np.arange(len(front.costs)) - front.costs))), choice
                )
            else:
                large.append(component.clients)
        clients = np.sort(np.concatenate([start[:0], *large]))
        self._anneal(market, clients, start, choice, rate, _MOVES)
        return choice, int(np.count_nonzero(market.degrees)) - len(clients)

    def _connect_everyone(self, market: Market, start: Ints) -> Ints:
        choice = market.most_connected(market.capacity)
        if market.capacity >= len(start):
            start = np.where(start >= 0, start, choice)
        elif (start >= 0).sum() < (choice >= 0).sum():
            start = choice.copy()
        self._anneal(
            market,
            np.flatnonzero(market.degrees),
            start,
            choice,
            market.rate_of((1, 0)),
            _EVERYONE_MOVES if self._rate else _FIRST_MOVES,
        )
        return choice

    def _anneal(
        self, market: Market, clients: Ints, start: Ints, choice: Ints, rate: float, moves: int
    ) -> None:
        if len(clients):
            part = Component(clients, *market.part(clients))
            is_cold = not (start[clients] >= 0).any()
            heat, moves = (COLD_START, _FIRST_MOVES) if is_cold else (WARM_START, moves)
            part.put(
                anneal(
                    part.market,
                    part.take(start),
                    rate,
                    heat,
                    moves * self.effort * len(clients),
                    int(self._random.integers(2**31)),
                ),
                choice,
            )
