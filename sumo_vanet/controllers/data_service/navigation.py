"""Rerouting on the map and on the broadcasts that a vehicle heard. SUMO is never asked about traffic."""

from collections.abc import Mapping, Sequence
from weakref import WeakKeyDictionary

from sumo_vanet.controllers.data_service.fleet import Copy, Fleet, Member
from sumo_vanet.roads.network import MOTOR_CLASSES, Network
from sumo_vanet.roads.paths import Router
from sumo_vanet.scenario.scheduling import TravelTimeWorkload
from sumo_vanet.simulation.actions import Action, SetRoute, SetVehicleParameter

REROUTES_PARAMETER = "vanet.reroutes"

# The alternative to a route is the fastest when the route's own edges take this many times as long.
_AVOIDANCE = 2.0
# A driver needs this many seconds of road ahead to take another turn.
_NOTICE = 4.0


class Navigator:
    """A new route reaches SUMO `delay` seconds after it is chosen."""

    def __init__(self, network: Network, settings: TravelTimeWorkload, delay: float) -> None:
        self._delay = delay
        self._network, self._settings, self._router = network, settings, Router(network)
        self.usual: list[float] = self._router.usual.tolist()
        self.reroutes = self.rerouted_vehicles = 0
        self._times: WeakKeyDictionary[Member, int] = WeakKeyDictionary()
        self._alternatives: WeakKeyDictionary[Member, list[int]] = WeakKeyDictionary()

    def expected(self, member: Member, edge: int, now: float) -> float:
        """Return the seconds that a vehicle expects an edge to take."""
        copy = member.heard.get(edge)
        return copy.value if copy and copy.stamp >= now - self._settings.valid else self.usual[edge]

    def learn(self, member: Member, edge: int, copy: Copy, now: float) -> bool:
        """Keep a broadcast. Return whether it tells of a delay on the vehicle's way."""
        if (known := member.heard.get(edge)) and known.stamp >= copy.stamp:
            return False
        member.heard[edge] = copy
        return copy.value - self.usual[edge] > self._settings.least_gain / 2 and edge in member.route

    def alternative(self, fleet: Fleet, place: int) -> list[int]:
        """Return the edges of a second route that the vehicle's own does not have."""
        member = fleet.members[place]
        if member not in self._alternatives:
            route = member.route
            other = self._fastest(
                fleet, member, route, {edge: _AVOIDANCE * self.usual[edge] for edge in route}
            )
            self._alternatives[member] = [edge for edge in other if edge not in route]
        return self._alternatives[member]

    def _fastest(
        self, fleet: Fleet, member: Member, route: Sequence[int], known: Mapping[int, float]
    ) -> list[int]:
        """A vehicle on a line, or with stops to make, is bound to its route."""
        journey = fleet.journeys[member.id]
        if journey.vehicle_class not in MOTOR_CLASSES or journey.is_bound:
            return []
        return self._router.fastest(journey.vehicle_class, route[0], route[-1], known)

    def reroute(self, fleet: Fleet, place: int) -> list[Action]:
        member, frame, least = fleet.members[place], fleet.frame, self._settings.least_gain
        if frame.time <= member.rerouted_at:
            return []
        route, lengths = fleet.route_ahead(place), self._network.edge_lengths
        needed = _NOTICE * frame.speed[place] + self._delay * self._network.edge_speeds[route[0]]
        turn, room = 0, (1 - frame.edge_share[place]) * lengths[route[0]]
        while turn < len(route) - 1 and room <= needed:
            turn += 1
            room += lengths[route[turn]]
        oldest = frame.time - self._settings.valid
        known = {edge: seconds for edge, (stamp, seconds) in member.heard.items() if stamp >= oldest}

        def delay(edges: Sequence[int]) -> float:
            return sum(known[edge] - self.usual[edge] for edge in edges[1:] if edge in known)

        old = route[turn:]
        if delay(old) <= least:
            return []
        new = self._fastest(fleet, member, old, known)
        avoided = delay(old) - delay(new)
        detour = sum(self.usual[edge] for edge in new) - sum(self.usual[edge] for edge in old)
        # The news must make the gain. A route that was never the fastest is its driver's own choice.
        if not new or avoided - max(detour, 0) <= least:
            return []
        member.route, member.journey, member.rerouted_at = route[:turn] + new, None, frame.time + self._delay
        self._alternatives[member] = [edge for edge in old if edge not in new]
        self._times[member] = times = self._times.get(member, 0) + 1
        self.reroutes, self.rerouted_vehicles = self.reroutes + 1, self.rerouted_vehicles + (times == 1)
        return [
            SetRoute(member.id, [self._network.edge_ids[edge] for edge in member.route]),
            SetVehicleParameter(member.id, REROUTES_PARAMETER, str(times)),
        ]
