"""The equipped vehicles, with what each holds, wants and has heard."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sumo_vanet.common.arrays import Floats, Ints, match_keys
from sumo_vanet.roads.network import Network
from sumo_vanet.simulation.frame import Frame
from sumo_vanet.simulation.messages import Journey

# Seconds over which a vehicle's speed is smoothed.
_MEMORY = 10.0


class Copy(NamedTuple):
    """An item as it was at the simulation time `stamp`."""

    stamp: float
    value: float = 0.0


@dataclass(eq=False)
class Member:
    """`requests` are open. `route` is the edges left when it was last read, and empty before that.

    It was read from `journey`, unless that is None: then it is a new route that SUMO has at `rerouted_at`.
    """

    id: str
    key: int
    requests: set[int] = field(default_factory=set)
    cache: dict[int, Copy] = field(default_factory=dict)
    heard: dict[int, Copy] = field(default_factory=dict)
    route: list[int] = field(default_factory=list)
    journey: Journey | None = None
    rerouted_at: float = -np.inf
    has_announced: bool = False


class Fleet:
    """`members`, `edges`, `pace` (smoothed speed) and `earlier` (the place before) are in `frame`'s order."""

    def __init__(self, network: Network, journeys: Mapping[str, Journey]) -> None:
        self.journeys = journeys
        self._edges = {name: index for index, name in enumerate(network.edge_ids)}
        self.frame: Frame
        self.members: list[Member] = []
        self.edges: list[int] = []
        self.pace: Floats = np.zeros(0)
        self.earlier: Ints = np.zeros(0, np.int64)
        self._keys, self._time = self.earlier, -np.inf
        self._known: dict[int, Member] = {}

    def follow(self, frame: Frame) -> None:
        self.frame = frame = frame.only(frame.equipped)
        self.earlier = match_keys(frame.keys, self._keys)
        keys, self.edges = frame.keys.tolist(), frame.edge.tolist()
        for place in np.flatnonzero(self.earlier < 0).tolist():
            self._known.setdefault(keys[place], Member(frame.ids[place], keys[place]))
        self.members = list(map(self._known.__getitem__, keys))
        kept = np.exp((self._time - frame.time) / _MEMORY) * (self.earlier >= 0)
        self.pace = kept * np.append(self.pace, 0)[self.earlier] + (1 - kept) * frame.speed
        self._keys, self._time = frame.keys, frame.time
        if len(self._known) > 2 * len(keys) + 100:
            self._forget_arrived()

    def _forget_arrived(self) -> None:
        """A parked or teleporting vehicle is in no frame, but comes back with its memory."""
        self._known = {key: member for key, member in self._known.items() if member.id in self.journeys}

    def route_ahead(self, place: int) -> list[int]:
        """Return a vehicle's edges from its current one."""
        member, edge = self.members[place], self.edges[place]
        journey = self.journeys[member.id]
        if journey is not member.journey and self.frame.time > member.rerouted_at:
            member.journey = journey
            member.route = [self._edges[name] for name in journey.edges if name in self._edges]
        route = member.route
        if not route or route[0] != edge:
            member.route = route[route.index(edge) :] if edge in route else [edge]
        return member.route
