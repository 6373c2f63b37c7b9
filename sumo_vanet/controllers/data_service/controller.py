"""The controller that runs the service: vehicles announce, RSUs operate, and the scheduler plans ahead."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import filterfalse, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from sumo_vanet.common.errors import InputError
from sumo_vanet.controllers.data_service.delivery import ByLinkModel, ByPackets
from sumo_vanet.controllers.data_service.fleet import Fleet, Member
from sumo_vanet.controllers.data_service.planning import Scheduler
from sumo_vanet.controllers.data_service.relays import Relays
from sumo_vanet.controllers.data_service.transfers import LOG_COLUMNS, Contacts, Operation, Transfers, log_row
from sumo_vanet.controllers.data_service.travel_times import TravelTimes
from sumo_vanet.controllers.data_service.workload import RandomItems, Workload
from sumo_vanet.controllers.request import RunRequest
from sumo_vanet.engine.context import RunContext
from sumo_vanet.outputs.charts import Chart
from sumo_vanet.outputs.dictionary import TIME, share, so_far
from sumo_vanet.outputs.headlines import Headline, Summary, figures
from sumo_vanet.outputs.series import over_time, read_series
from sumo_vanet.placement.plan import Plan
from sumo_vanet.radio.models import DISC
from sumo_vanet.scheduling.decay import decay_table
from sumo_vanet.scheduling.snapshot_arrays import SLACK
from sumo_vanet.simulation.actions import Action
from sumo_vanet.simulation.actions.rsus import LabelRsu
from sumo_vanet.simulation.frame import Frame

# From this many edges, new routes land this many seconds late. SUMO then steps on while the scheduler thinks,
# which only pays where both are slow. Drivers react that much later.
_EDGES_OF_A_CITY, _SECONDS_LATE_IN_A_CITY = 2000, 5.0
_COLUMNS = {
    **TIME,
    "service_ratio": share("Requests served, so far"),
    "quality": share("Their mean quality"),
    **so_far(requests="Requests announced", served="Requests served", uploads="Uploads"),
    **so_far(failed_uploads="Uploads that did not arrive", broadcasts="Broadcasts"),
    **so_far(failed_broadcasts="Broadcasts that served no request"),
    **so_far(reroutes="Changes of route", rerouted_vehicles="Vehicles that changed route"),
}


class DataService:
    """`finished` holds the last frame's operations, whose RSUs are numbered as in `plan`."""

    needs_journeys = True

    def __init__(self, request: RunRequest) -> None:
        setup, network = request.setup, request.setup.segmentation.network
        self._settings = settings = request.scenario.scheduling
        decay_table(settings.decay)
        step, is_city = setup.config.step_length, len(network.edge_ids) >= _EDGES_OF_A_CITY
        usual = round(_SECONDS_LATE_IN_A_CITY / step) if is_city else 0
        self.steps_late = usual if settings.steps_late is None else settings.steps_late
        # The paper's items do not change how anyone drives.
        self.reads_only = settings.workload == "paper"
        self._workload: Workload = (
            RandomItems(settings.paper, setup.seed)
            if self.reads_only
            else TravelTimes(settings.travel_times, network, setup.incidents, self.steps_late * step)
        )
        self._relays = Relays(settings.hops, setup.scenario.radio.range) if settings.hops > 1 else None
        if self._relays and (setup.links != DISC or setup.scenario.channel.is_on):
            raise InputError(
                "scheduling.hops works only on the disc, without the packet channel. Leave one out."
            )
        self.scheduler = Scheduler(settings, self._workload, network, setup.seed, self._relays)
        self.period = min(self.scheduler.period, 1.0)
        self.active_span = setup.timeline.survey_end, setup.timeline.end
        self.plan = Plan()
        self.finished: list[Operation] = []
        self._contacts: list[Contacts] = []
        self._shown: dict[str, str] = {}
        self._counts: Counter[str] = Counter()
        self._quality = 0.0

    def start(self, context: RunContext) -> None:
        self._run, self._next_decision = context.run, self.active_span[0]
        self.fleet, workload = Fleet(context.network, context.journeys), self._workload
        stamps = workload.first_stamps(self.active_span[0])
        self._transfers = Transfers(stamps, workload.valid, self._settings.decay, self._reached)
        self._delivery: ByPackets | ByLinkModel = (
            ByPackets(context.channel, context.seed)
            if context.scenario.channel.is_on
            else ByLinkModel(context.links, self.fleet, context.seed)
        )
        columns = {name: column for name, column in _COLUMNS.items() if name in ("time", *self._totals())}
        self._series = context.table("scheduling", columns, "parquet")
        self._log = context.table("operations", LOG_COLUMNS) if context.folder else None
        context.at_end(
            lambda: self._run.watch.note_mean("scheduling_decision", self.scheduler.seconds_deciding)
        )

    def step(self, frame: Frame) -> list[Action]:
        fleet, workload, now = self.fleet, self._workload, frame.time
        self._follow_the_plan()
        fleet.follow(frame)
        workload.sense(fleet)
        entering = self._find_contacts()
        self.finished = list(self._transfers.run_until(now, self._contacts))
        heard = (each for each in self.finished if each.kind == "broadcast")
        actions = workload.react(
            fleet, ((place, each.item, each.copy) for each in heard if each.copy for place in each.reached)
        )
        if now >= self._next_decision - SLACK and self.plan:
            self._next_decision = now + self.scheduler.period
            self._announce([place for each in self._contacts for place in each.places.values()])
            self._transfers.stamps[self._transfers.stamps < workload.oldest_stamps(now)] = -np.inf
            for operation in self.scheduler.decide(fleet, self.plan, self._contacts, self._transfers.stamps):
                self._transfers.queue(operation)
            # Those that start now send what the database holds now.
            self.finished += self._transfers.run_until(now, self._contacts)
        else:
            self._announce(entering)
        if isinstance(self._delivery, ByPackets):
            for operation in self._transfers.starting_before(now + self.period):
                self._delivery.send(operation, self.plan.rsus[operation.rsu], now)
        self._record(now)
        return actions + self._labels() if self._run.shows_labels else actions

    def _follow_the_plan(self) -> None:
        rsus = self._run.rsus
        if rsus.plan is not self.plan:
            places = rsus.places_in(self.plan).tolist()
            self._transfers.renumber(places)
            kept = dict(zip(places, self._contacts, strict=True))
            self.plan, self._contacts = (
                rsus.plan,
                [kept.get(place, Contacts()) for place in range(len(rsus.plan))],
            )

    def _find_contacts(self) -> list[int]:
        """Return the places of the vehicles that have just come into a range."""
        members, now = self.fleet.members, self.fleet.frame.time
        rsus, places = self._run.rsus.in_range(self.fleet.frame)
        if self._relays:
            rsus, places = self._relays.extend(rsus, places, self.fleet.frame.xy)
        bounds, entering = np.searchsorted(rsus, np.arange(len(self._contacts) + 1)), []
        for rsu, (first, last) in enumerate(pairwise(bounds)):
            own, before = places[first:last].tolist(), self._contacts[rsu].since
            there = dict(zip(map(members.__getitem__, own), own, strict=True))
            self._contacts[rsu] = Contacts(there, {member: before.get(member, now) for member in there})
            entering += [there[member] for member in filterfalse(before.__contains__, there)]
        return entering

    def _reached(self, operation: Operation, in_range: Mapping[int, Member]) -> list[int]:
        return self._delivery.reached(operation, self.plan.rsus[operation.rsu], in_range)

    def _announce(self, places: Sequence[int]) -> None:
        for place in dict.fromkeys(places):
            self._counts["requests"] += self._workload.announce(self.fleet, place)
            self.fleet.members[place].has_announced = True

    def _record(self, now: float) -> None:
        for operation in self.finished:
            self._counts[f"{operation.kind}s"] += 1
            self._counts[f"failed_{operation.kind}s"] += not operation.succeeded
            self._counts["served"] += len(operation.served)
            self._quality += operation.quality * len(operation.served)
            if self._log:
                names = self.plan.rsus[operation.rsu].id, self._workload.names[operation.item]
                self._log.add(log_row(operation, *names))
        self._counts["frames"] += 1
        self._series.add({"time": now, **self._totals()})

    def _labels(self) -> list[Action]:
        rsus, names = self.plan.rsus, self._workload.names
        last = {rsus[each.rsu].id: f"{each.kind} {names[each.item]}" for each in self.finished}
        before, self._shown = self._shown, {rsu.id: last.get(rsu.id, "") for rsu in rsus}
        return [
            LabelRsu(name, "vanet.operation", text)
            for name, text in self._shown.items()
            if text != before.get(name, "")
        ]

    def _totals(self) -> dict[str, float]:
        counts = self._counts
        totals = {
            "service_ratio": counts["served"] / (counts["requests"] or 1),
            "quality": self._quality / (counts["served"] or 1),
        }
        for name in ("requests", "served", "uploads", "failed_uploads", "broadcasts", "failed_broadcasts"):
            totals[name] = counts[name]
        if isinstance(self._workload, TravelTimes):
            navigator = self._workload.navigator
            totals |= {"reroutes": navigator.reroutes, "rerouted_vehicles": navigator.rerouted_vehicles}
        return totals

    def summary(self) -> dict[str, Any] | None:
        if not self._counts["frames"]:
            return None
        named = {"method": self._settings.method, "workload": self._settings.workload}
        late = {} if self.reads_only else {"steps_late": self.steps_late}
        return named | {"decisions": len(self.scheduler.seconds_deciding)} | late | self._totals()

    @staticmethod
    def headlines(summary: Summary) -> list[Headline]:
        return [figures(f"Data service, by {summary['scheduling']['method']}", summary["scheduling"])]

    @staticmethod
    def charts(summary: Summary, folder: Path) -> list[Chart]:
        if not (table := read_series(folder / "scheduling.parquet")):
            return []
        series = over_time(table, service_ratio="service ratio", quality="mean quality served")
        note = "Over all requests since the RSUs went up."
        return [Chart("Data service", "time (s)", "share (0 to 1)", series, note)]
