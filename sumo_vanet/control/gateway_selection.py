"""Gateway selection inside moving traffic."""

import time
from typing import Any

import numpy as np

from sumo_vanet.common.arrays import Bools, Ints
from sumo_vanet.common.progress import log
from sumo_vanet.control.gateway_tally import GatewayTally
from sumo_vanet.gateways.eligibility import NONE
from sumo_vanet.gateways.problem import GatewayProblem, Vehicles
from sumo_vanet.gateways.solution import gateway_indices
from sumo_vanet.gateways.solve import METHODS, PRESETS, solve, weights_for
from sumo_vanet.gateways.tracking import Decision, Tracker
from sumo_vanet.inputs.vehicle_table import rules_of
from sumo_vanet.radio.models import DISC, LinkModel
from sumo_vanet.scenario.gateways import Gateways
from sumo_vanet.simulation.actions import Action, SetVehicleParameter
from sumo_vanet.simulation.frame import Frame, match_keys
from sumo_vanet.solving.search import Search, find_method

ROLE_PARAMETER, GATEWAY_PARAMETER = "vanet.role", "vanet.gateway"

_TRACKED = ("best", "nash", "wsa", *PRESETS)
# A key's high bits decide whether the vehicle has a radio. Its low bits draw its role, and its traffic.
_DRAWS = 2**20
_NO_KEY = -1


class GatewayController:
    """Decides every `settings.period`. It looks at least once a second, since links break in between.

    `problem` and `links`, each client's gateway or -1, are those of the last frame.
    """

    def __init__(self, settings: Gateways, seed: int, model: LinkModel = DISC) -> None:
        self._model = model
        self.period = min(settings.period, 1.0)
        self._settings, self._seed, self._rules = settings, seed, rules_of(settings)
        self._method = find_method(settings.method, METHODS, settings.options)[1]
        self._weights = weights_for(settings.method, settings.weights)
        self._tracker = Tracker(self._weights, settings.handover_penalty, seed, settings.effort)
        self.tally = GatewayTally()
        self.problem: GatewayProblem | None = None
        self.decision: Decision | None = None
        self.links: Ints = np.zeros(0, np.int64)
        # Each of the last frame's clients, the key of its gateway, and that of its gateway in `everyone`.
        self._clients, self._linked_to, self._everyone_to, self._gateways = np.zeros((4, 0), np.int64)
        self._next_decision = -np.inf
        self.seconds_deciding: list[float] = []
        self._exact_clients = self._eligible_clients = 0

    def is_gateway(self, frame: Frame) -> Bools:
        settings = self._settings
        chosen = (
            np.isin(frame.types, settings.types)
            if settings.types
            else frame.keys % _DRAWS < settings.share * _DRAWS
        )
        return chosen & frame.equipped

    def step(self, frame: Frame) -> list[Action]:
        started, (least, most) = time.perf_counter(), self._settings.traffic
        traffic = least + frame.keys // _DRAWS % _DRAWS % (most - least + 1)
        vehicles, is_gateway = (
            Vehicles(frame.ids, frame.xy, frame.speed, frame.heading, traffic.astype(float)),
            self.is_gateway(frame),
        )
        is_client = frame.equipped & ~is_gateway
        self.problem = problem = GatewayProblem(
            vehicles.take(is_client), vehicles.take(is_gateway), self._rules, self._model
        )
        clients, gateways = frame.keys[is_client], frame.keys[is_gateway]
        earlier = match_keys(clients, self._clients)
        was_linked_to = np.append(self._linked_to, _NO_KEY)[earlier]
        everyone = match_keys(np.append(self._everyone_to, _NO_KEY)[earlier], gateways)
        self.links = surviving = self._still_in_range(problem, match_keys(was_linked_to, gateways))
        if frame.time >= self._next_decision - 1e-6:
            self._next_decision = frame.time + self._settings.period
            self.links, everyone = self._decide(problem, surviving, everyone)
            self.seconds_deciding.append(time.perf_counter() - started)

        linked_to, had_link = np.append(gateways, _NO_KEY)[self.links], was_linked_to != _NO_KEY
        changed = linked_to != was_linked_to
        events = {
            "handovers": int((changed & had_link & (self.links >= 0)).sum()),
            "broken_links": int((had_link & (surviving < 0)).sum()),
        }
        elapsed = frame.time - self.tally.series[-1]["time"] if self.tally.series else self.period
        self.tally.add(
            frame.time, elapsed, earlier, self.links, problem.clients.traffic, len(gateways), **events
        )

        names = np.append(problem.gateways.ids, "")[self.links]
        told = changed | (earlier < 0)
        actions: list[Action] = [
            *(
                SetVehicleParameter(name, ROLE_PARAMETER, "client")
                for name in problem.clients.ids[earlier < 0]
            ),
            *(
                SetVehicleParameter(name, ROLE_PARAMETER, "gateway")
                for name in problem.gateways.ids[~np.isin(gateways, self._gateways)]
            ),
            *(
                SetVehicleParameter(name, GATEWAY_PARAMETER, gateway)
                for name, gateway in zip(problem.clients.ids[told], names[told], strict=True)
            ),
        ]
        self._clients, self._gateways, self._linked_to = clients, gateways, linked_to
        self._everyone_to = np.append(gateways, _NO_KEY)[everyone]
        return actions

    def _still_in_range(self, problem: GatewayProblem, links: Ints) -> Ints:
        linked = np.flatnonzero(links >= 0)
        links[linked[~problem.hears(linked, links[linked])]] = NONE
        return links

    def _decide(self, problem: GatewayProblem, previous: Ints, everyone: Ints) -> tuple[Ints, Ints]:
        if self._settings.method in _TRACKED:
            self.decision = self._tracker.decide(problem.eligibility, previous, everyone)
            self._exact_clients += self.decision.exact_clients
            self._eligible_clients += int(np.count_nonzero(problem.eligibility.degrees))
            return self.decision.gateways, self.decision.everyone
        result = solve(
            problem, self._method, weights=self._weights, search=Search(self._seed, self._settings.effort)
        )
        return gateway_indices(problem, result.chosen.assignment), everyone

    @property
    def assignment(self) -> dict[str, str]:
        """The last frame's links, from client ids to gateway ids."""
        if self.problem is None:
            return {}
        linked = self.links >= 0
        return dict(
            zip(self.problem.clients.ids[linked], self.problem.gateways.ids[self.links[linked]], strict=True)
        )

    def summary(self) -> dict[str, Any] | None:
        if not self.tally.series:
            return None
        measured = self.tally.summary()
        if self._settings.types and not measured["gateways"]:
            log.warning(
                "No vehicle of type %s drove, so there was no gateway.", " or ".join(self._settings.types)
            )
        exact = self._exact_clients / self._eligible_clients if self._eligible_clients else None
        return {
            "method": self._settings.method,
            "decisions": len(self.seconds_deciding),
            "exact_share": exact,
            **measured,
        }
