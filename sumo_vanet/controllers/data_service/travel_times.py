"""The workload whose items are the travel times of the network's edges."""

from collections.abc import Iterable, Sequence
from itertools import chain, islice

import numpy as np

from sumo_vanet.common.arrays import Floats
from sumo_vanet.controllers.data_service.fleet import Copy, Fleet, Member
from sumo_vanet.controllers.data_service.navigation import Navigator
from sumo_vanet.roads.network import Network
from sumo_vanet.scenario.scheduling import TravelTimeWorkload
from sumo_vanet.scenario.schema import Incident
from sumo_vanet.simulation.actions import Action

# A vehicle still on an edge estimates the whole from the part driven, up to this many times the time so far.
_MOST_STRETCH = 3.0
# A driver sees from this many metres that the next road is closed, and notes it as taking this many seconds.
_SIGHT, _IMPASSABLE = 50.0, 3600.0


class TravelTimes:
    # A snapshot's service ratio is low, so eq. 11 needs most weight on it. The rolling `best` has its own.
    weights = (0.9, 0.1)

    def __init__(
        self, settings: TravelTimeWorkload, network: Network, incidents: Sequence[Incident], delay: float
    ) -> None:
        self._settings, self._lengths = settings, network.edge_lengths
        self.names: Sequence[str] = network.edge_ids
        self.valid = np.full(len(self.names), settings.valid)
        self.navigator = Navigator(network, settings, delay)
        self._closures = [
            (incident, edge)
            for incident in incidents
            for edge in map(network.edge_ids.index, incident.edges)
            if incident.speed is None and len(set(incident.lanes)) in (0, network.edge_lanes[edge])
        ]
        self._edges, self._entered, self._entered_at_share = np.zeros(0, np.int64), np.zeros(0), np.zeros(0)

    def first_stamps(self, now: float) -> Floats:
        return np.full(len(self.names), -np.inf)

    def oldest_stamps(self, now: float) -> Floats | float:
        return now - self._settings.valid

    def sense(self, fleet: Fleet) -> None:
        frame = fleet.frame
        edges, entered, share = (
            np.append(values, -1)[fleet.earlier]
            for values in (self._edges, self._entered, self._entered_at_share)
        )
        moved_on = edges != frame.edge
        for place in np.flatnonzero(moved_on & (share == 0)).tolist():
            self._note(fleet.members[place], int(edges[place]), Copy(frame.time, frame.time - entered[place]))
        self._edges, self._entered = frame.edge, np.where(moved_on, frame.time, entered)
        self._entered_at_share = np.where(fleet.earlier < 0, frame.edge_share, np.where(moved_on, 0, share))

    def _note(self, member: Member, edge: int, copy: Copy) -> None:
        """A full cache drops what has run out, or else what would surprise others least."""

        def news(item: int) -> float:
            stamp, seconds = member.cache[item]
            expected = self.navigator.expected(member, item, copy.stamp)
            return abs(seconds - expected) if stamp >= copy.stamp - self._settings.valid else -1

        member.cache[edge] = copy
        if len(member.cache) > self._settings.cached:
            del member.cache[min(member.cache, key=news)]

    def announce(self, fleet: Fleet, place: int) -> int:
        member, now, route = fleet.members[place], fleet.frame.time, fleet.route_ahead(place)
        self._look_around(fleet, place, route)
        # Halfway through its life a copy is asked for again.
        oldest, heard = now - self._settings.valid / 2, member.heard
        ahead = dict.fromkeys(chain(route[1:], self.navigator.alternative(fleet, place)))
        wanted = {
            edge
            for edge in islice(ahead, self._settings.requested)
            if edge not in heard or heard[edge].stamp < oldest
        }
        new, member.requests = len(wanted - member.requests), wanted
        return new

    def _look_around(self, fleet: Fleet, place: int, route: Sequence[int]) -> None:
        """A vehicle that is held up has news before it reaches the end of its edge."""
        member, now, edge, share = (
            fleet.members[place],
            fleet.frame.time,
            route[0],
            fleet.frame.edge_share[place],
        )
        elapsed = now - self._entered[place]
        if elapsed > self.navigator.usual[edge] + self._settings.least_gain:
            driven = max(share - self._entered_at_share[place], 1 / _MOST_STRETCH)
            self._note(member, edge, Copy(now, elapsed / driven))
        for incident, closed in self._closures:
            in_sight = closed in route[1:2] and (1 - share) * self._lengths[edge] <= _SIGHT
            if in_sight and incident.begin <= now < incident.end:
                self._note(member, closed, Copy(now, _IMPASSABLE))

    def react(self, fleet: Fleet, deliveries: Iterable[tuple[int, int, Copy]]) -> list[Action]:
        alerted = {
            place: None
            for place, edge, copy in deliveries
            if self.navigator.learn(fleet.members[place], edge, copy, fleet.frame.time)
        }
        return [action for place in alerted for action in self.navigator.reroute(fleet, place)]
