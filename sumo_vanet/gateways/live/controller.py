"""Gateway selection inside moving traffic."""

import time
from pathlib import Path
from typing import Any

import numpy as np

from sumo_vanet.common.arrays import Bools, Ints, match_keys
from sumo_vanet.common.progress import log
from sumo_vanet.controllers.request import RunRequest
from sumo_vanet.engine.context import RunContext
from sumo_vanet.engine.controller import VehicleLinks
from sumo_vanet.gateways.eligibility import NONE
from sumo_vanet.gateways.figures import LABELS
from sumo_vanet.gateways.live.over_packets import HeardProblem, Uplinks
from sumo_vanet.gateways.live.tally import GatewayTally
from sumo_vanet.gateways.methods import METHODS, PRESETS, solve, weights_for
from sumo_vanet.gateways.problem import GatewayProblem, Vehicles
from sumo_vanet.gateways.settings import Gateways
from sumo_vanet.gateways.solution import gateway_indices
from sumo_vanet.gateways.tracking import Decision, Tracker
from sumo_vanet.gateways.vehicle_table import rules_of
from sumo_vanet.outputs.charts import Chart
from sumo_vanet.outputs.dictionary import TIME, now, real, share
from sumo_vanet.outputs.headlines import Headline, Summary, figures
from sumo_vanet.outputs.series import over_time, read_series
from sumo_vanet.radio.models import DISC
from sumo_vanet.simulation.actions import Action, SetVehicleParameter
from sumo_vanet.simulation.frame import Frame
from sumo_vanet.solving.search import Search, find_method

_TRACKED = ("best", "nash", "wsa", *PRESETS)
# A key's high bits decide whether the vehicle has a radio. Its low bits draw its role, and its traffic.
_DRAWS = 2**20
_NO_KEY = -1
_COLUMNS = {
    **TIME,
    "seconds": real("s", "Since the row before"),
    **now(clients="Clients", gateways="Gateways", connected="Clients with a gateway"),
    "shared_traffic": real("traffic units", "The second objective"),
    "mean_load": real("traffic units", "Over all gateways"),
    "max_load": real("traffic units", "Of the busiest gateway"),
    "fairness": share("Jain's index of the loads"),
    **now(handovers="Clients that changed gateway", broken_links="Links that broke"),
}


class Selector:
    """Decides every `gateways.period`. It looks at least once a second, since links break in between.

    `problem` and `links`, each client's gateway or -1, are those of the last frame.
    """

    reads_only = True

    def __init__(self, request: RunRequest | Gateways) -> None:
        """Given settings in place of a request, it can run beside the scenario's own, on the same frames."""
        self._settings = settings = request if isinstance(request, Gateways) else request.scenario.gateways
        self.period, self._rules = min(settings.period, 1.0), rules_of(settings)
        self._method = find_method(settings.method, METHODS, settings.options)[1]
        self._weights = weights_for(settings.method, settings.weights)
        self.tally = GatewayTally()
        self.problem: GatewayProblem | None = None
        self.decision: Decision | None = None
        self.links: Ints = np.zeros(0, np.int64)
        # Each of the last frame's clients, the key of its gateway, and that of its gateway in `everyone`.
        self._clients, self._linked_to, self._everyone_to, self._gateways = np.zeros((4, 0), np.int64)
        self._next_decision = -np.inf
        self.seconds_deciding: list[float] = []
        self._exact_clients = self._eligible_clients = 0
        self._uplinks: Uplinks | None = None
        self._beacons: object = None

    def start(self, context: RunContext) -> None:
        self._seed, self._model = context.seed, context.links
        self._tracker = Tracker(
            self._weights, self._settings.handover_penalty, self._seed, self._settings.effort
        )
        self.active_span = context.timeline.survey_begin, context.timeline.end
        self._run, self._table = context.run, context.table("gateways", _COLUMNS, "parquet")
        if (keys := context.scenario.channel).is_on:
            self._uplinks = Uplinks(context, self.period)
            self._beacons = context.run.built_in["channel"] if keys.beacons != "none" else None
        context.at_end(self._finish)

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
        clients, gateways = frame.keys[is_client], frame.keys[is_gateway]
        parts = vehicles.take(is_client), vehicles.take(is_gateway), self._rules
        self.problem = problem = (
            HeardProblem(*parts, DISC, self._beacons, clients, gateways)
            if self._beacons
            else GatewayProblem(*parts, self._model)
        )
        earlier = match_keys(clients, self._clients)
        was_linked_to = np.append(self._linked_to, _NO_KEY)[earlier]
        everyone = match_keys(np.append(self._everyone_to, _NO_KEY)[earlier], gateways)
        self.links = surviving = self._still_in_range(problem, match_keys(was_linked_to, gateways))
        if frame.time >= self._next_decision - 1e-6:
            self._next_decision = frame.time + self._settings.period
            self.links, everyone = self._decide(problem, surviving, everyone)
            self.seconds_deciding.append(time.perf_counter() - started)

        if self._uplinks:
            self._uplinks.send(problem, self.links)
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
        self._table.add(self.tally.series[-1])

        labels: list[Action] = []
        if self._run.shows_labels:
            new_gateways, names = (
                ~np.isin(gateways, self._gateways),
                np.append(problem.gateways.ids, "")[self.links],
            )
            roles = {
                "client": problem.clients.ids[earlier < 0],
                "gateway": problem.gateways.ids[new_gateways],
            }
            told = changed | (earlier < 0)
            labels += (
                SetVehicleParameter(name, "vanet.role", role) for role in roles for name in roles[role]
            )
            labels += (
                SetVehicleParameter(name, "vanet.gateway", gateway)
                for name, gateway in zip(problem.clients.ids[told], names[told], strict=True)
            )
        self._clients, self._gateways, self._linked_to = clients, gateways, linked_to
        self._everyone_to = np.append(gateways, _NO_KEY)[everyone]
        return labels

    def _still_in_range(self, problem: GatewayProblem, links: Ints) -> Ints:
        linked = np.flatnonzero(links >= 0)
        links[linked[~problem.hears(linked, links[linked])]] = NONE
        if self._uplinks:
            links[self._uplinks.lost(problem)] = NONE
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

    def vehicle_links(self) -> VehicleLinks:
        if self.problem is None:
            return VehicleLinks("gateway", {})
        clients, gateways, linked = self.problem.clients.ids, self.problem.gateways.ids, self.links >= 0
        partners = dict(zip(clients[linked], gateways[self.links[linked]], strict=True))
        return VehicleLinks("gateway", partners, gateways.tolist())

    def _finish(self) -> None:
        self._run.watch.note_mean("gateway_decision", self.seconds_deciding)
        series, types = self.tally.series, self._settings.types
        if types and series and not any(row["gateways"] for row in series):
            log.warning("No vehicle of type %s drove, so there was no gateway.", " or ".join(types))

    @staticmethod
    def headlines(summary: Summary) -> list[Headline]:
        return [figures(f"Gateways, by {summary['gateways']['method']}", summary["gateways"], LABELS)]

    @staticmethod
    def charts(summary: Summary, folder: Path) -> list[Chart]:
        if not (table := read_series(folder / "gateways.parquet")):
            return []
        series = over_time(table, connected="connected", clients="clients", gateways="gateways")
        note = "Clients that reach the Internet through another vehicle."
        return [Chart("Gateways", "time (s)", "vehicles", series, note)]

    def summary(self) -> dict[str, Any] | None:
        if not self.tally.series:
            return None
        exact = self._exact_clients / self._eligible_clients if self._eligible_clients else None
        return {
            "method": self._settings.method,
            "decisions": len(self.seconds_deciding),
            "exact_share": exact,
            **self.tally.summary(),
            **(
                {"uplink_delivery": sent.arrived / sent.sent} if (sent := self._uplinks) and sent.sent else {}
            ),
        }
