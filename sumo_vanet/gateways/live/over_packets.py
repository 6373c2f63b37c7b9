"""Gateways' links on the packet channel."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sumo_vanet.common.arrays import Bools, Ints
from sumo_vanet.engine.context import RunContext
from sumo_vanet.gateways.problem import GatewayProblem


@dataclass(frozen=True)
class HeardProblem(GatewayProblem):
    """A client can use only a gateway in range whose beacon it has lately heard.

    `channel` is the run's, and the keys are the frame's.
    """

    channel: Any = None
    client_keys: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    gateway_keys: Ints = field(default_factory=lambda: np.zeros(0, np.int64))

    @property
    def is_ideal(self) -> bool:
        return False

    def hears(self, client: Ints, gateway: Ints) -> Bools:
        return super().hears(client, gateway) & self.channel.knows(
            self.client_keys[client], self.gateway_keys[gateway]
        )


class Uplinks:
    """Each linked client sends its gateway a packet between two frames. If it is lost, the link breaks."""

    def __init__(self, context: RunContext, period: float) -> None:
        self._mailbox, self._period = context.channel, period
        self._random = np.random.default_rng(context.seed)
        self._waiting: set[str] = set()
        self.sent = self.arrived = 0

    def send(self, problem: GatewayProblem, links: Ints) -> None:
        linked = np.flatnonzero(links >= 0)
        clients, gateways = problem.clients.ids[linked].tolist(), problem.gateways.ids[links[linked]].tolist()
        # The last fifth is left for a packet to arrive in.
        delays = (0.8 * self._period * self._random.random(len(clients))).tolist()
        for client, gateway, delay in zip(clients, gateways, delays, strict=True):
            self._mailbox.unicast(client, gateway, delay=delay)
        self._waiting = set(clients)

    def lost(self, problem: GatewayProblem) -> Bools:
        """Say whose packet has not arrived, of the clients that are still there."""
        arrived, names = {each.origin for each in self._mailbox.received()}, problem.clients.ids.tolist()
        missing = self._waiting - arrived
        is_lost = np.array([name in missing for name in names], dtype=bool)
        self.arrived += len(self._waiting & arrived)
        self.sent += len(self._waiting & arrived) + int(is_lost.sum())
        return is_lost
