"""Messages without a packet channel: each arrives at once, wherever the link model has a link."""

import math

import numpy as np

from sumo_vanet.channel.nodes import Nodes
from sumo_vanet.common.arrays import Ints
from sumo_vanet.controllers.channel.radios import Radios
from sumo_vanet.controllers.request import RunRequest
from sumo_vanet.engine.context import RunContext
from sumo_vanet.engine.mail import Address, Letter, Reception
from sumo_vanet.radio.links import ON_THE_EDGE
from sumo_vanet.simulation.frame import Frame

# Seconds. A hop takes just long enough to arrive after the frame in which it was sent.
_HOP = 1e-6


class IdealChannel:
    """It needs no frame of its own, and so costs nothing until a message is sent."""

    period, reads_only = math.inf, True

    def __init__(self, request: RunRequest) -> None:
        self._range, self._keys = request.scenario.radio.range, request.scenario.channel

    def start(self, context: RunContext) -> None:
        self._run, self._radios = context.run, Radios(context.run, self._keys)

    def step(self, frame: Frame) -> None:
        return

    def catch_up(self) -> float:
        return self._run.frame.time if self._run.frame is not None else -math.inf

    def has_radio(self, node: Address) -> bool:
        return self._radios.place_of(node) is not None

    def post(self, letter: Letter, inbox: list[Reception]) -> None:
        origin, nodes = self._radios.sender(letter.sender), self._radios.nodes
        sent, is_rsu, waiting = self.catch_up() + letter.delay, nodes.is_rsu, np.arange(len(nodes))
        if letter.receiver is not None:
            waiting = waiting[waiting == self._radios.place_of(letter.receiver)]
        if letter.radius is not None:
            centre = nodes.xy[origin] if letter.centre is None else letter.centre
            waiting = waiting[np.hypot(*(nodes.xy - centre).T) <= letter.radius]
        senders, waiting = [origin], waiting[waiting != origin]
        for hop in range(1, letter.hops + 1):
            reached: list[int] = []
            for sender in senders:
                if len(heard := self._hearing(nodes, sender, waiting)):
                    about = nodes.ids[origin], sent, nodes.ids[sender], hop
                    inbox += (
                        Reception(
                            nodes.ids[node], letter.payload, sent + hop * _HOP, bool(is_rsu[node]), *about
                        )
                        for node in waiting[heard]
                    )
                    reached += waiting[heard].tolist()
                    waiting = np.delete(waiting, heard)
            if not (senders := reached):
                return

    def _hearing(self, nodes: Nodes, sender: int, others: Ints) -> Ints:
        """Return the places among `others` that have a link to the sender. With an RSU, its range counts."""
        ranges = np.maximum(nodes.rsu_range[others], nodes.rsu_range[sender])
        ranges = np.where(ranges > 0, ranges, self._range) + ON_THE_EDGE
        near = np.flatnonzero(np.hypot(*(nodes.xy[others] - nodes.xy[sender]).T) <= ranges)
        here = np.tile(nodes.xy[sender], (len(near), 1))
        return near[self._run.links.hears(here, nodes.xy[others[near]], ranges[near])] if len(near) else near
