"""The controller that runs the service: vehicles announce, RSUs operate, and the scheduler plans ahead."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from sumo_vanet.common.arrays import Bools
from sumo_vanet.control.data_service.air import Air, Contact, Operation, log_row
from sumo_vanet.control.data_service.fleet import Fleet, Member
from sumo_vanet.control.data_service.planning import Scheduler
from sumo_vanet.control.data_service.travel_times import TravelTimes
from sumo_vanet.control.data_service.workload import RandomItems, Workload
from sumo_vanet.control.rsu_service import RsuService
from sumo_vanet.radio.models import DISC
from sumo_vanet.roads.network import Network
from sumo_vanet.scenario.schema import Scenario
from sumo_vanet.scheduling.decay import decay_table
from sumo_vanet.scheduling.snapshot_arrays import SLACK
from sumo_vanet.simulation.actions import Action, SetRsuOperation
from sumo_vanet.simulation.frame import Frame


class DataService:
    """Made before the run, to find bad settings early. `finished` holds the last frame's operations."""

    def __init__(self, scenario: Scenario, network: Network, seed: int) -> None:
        self._settings = settings = scenario.scheduling
        decay_table(settings.decay)
        self._workload: Workload = (
            RandomItems(settings.paper, seed)
            if settings.workload == "paper"
            else TravelTimes(settings.travel_times, network, scenario.incidents)
        )
        self._network, self.scheduler = network, Scheduler(settings, self._workload, network, seed)
        self.period = min(self.scheduler.period, 1.0)
        self.finished: list[Operation] = []
        self.series: list[dict[str, float]] = []
        self._counts: Counter[str] = Counter()
        self._quality, self._random = 0.0, np.random.default_rng(seed)

    def start(
        self,
        service: RsuService,
        sumo: Any,
        now: float,
        log: Callable[[Mapping[str, Any]], None] | None = None,
    ) -> None:
        self.fleet, self._service, self._log = Fleet(self._network, sumo), service, log
        self._air = Air(
            self._workload.first_stamps(now), self._workload.valid, self._settings.decay, self._arrives
        )
        self._contacts: list[dict[Member, Contact]] = [{} for _ in service.plan]
        self._shown, self._next_decision = [""] * len(service.plan), now

    def step(self, frame: Frame) -> list[Action]:
        fleet, workload, now = self.fleet, self._workload, frame.time
        fleet.follow(frame)
        workload.sense(fleet)
        entering = self._find_contacts()
        self.finished = list(self._air.run_until(now, self._contacts))
        heard = (each for each in self.finished if each.kind == "broadcast")
        actions = workload.react(
            fleet, ((place, each.item, each.copy) for each in heard if each.copy for place in each.reached)
        )
        if now >= self._next_decision - SLACK:
            self._next_decision = now + self.scheduler.period
            self._announce([contact.place for members in self._contacts for contact in members.values()])
            self._air.stamps[self._air.stamps < workload.oldest_stamps(now)] = -np.inf
            for operation in self.scheduler.decide(
                fleet, self._service.plan, self._contacts, self._air.stamps
            ):
                self._air.queue(operation)
            # Those that start now send what the database holds now.
            self.finished += self._air.run_until(now, self._contacts)
        else:
            self._announce(entering)
        self._record(now)
        return actions + self._tell_sumo()

    def _find_contacts(self) -> list[int]:
        """Return the places of the vehicles that have just come into a range."""
        members, now = self.fleet.members, self.fleet.frame.time
        before, entering = self._contacts, []
        self._contacts = [{} for _ in before]
        for rsu, place in zip(
            *(each.tolist() for each in self._service.in_range(self.fleet.frame)), strict=True
        ):
            earlier = before[rsu].get(members[place])
            self._contacts[rsu][members[place]] = Contact(place, earlier.since if earlier else now)
            if not earlier:
                entering.append(place)
        return entering

    def _arrives(self, index: int, places: list[int]) -> Bools:
        links, rsu, count = self._service.links, self._service.plan.rsus[index], len(places)
        if links == DISC:
            return np.ones(count, dtype=bool)
        ends = np.tile((float(rsu.x), float(rsu.y)), (count, 1)), self.fleet.frame.xy[places]
        return self._random.random(count) < links.delivery(*ends, np.full(count, float(rsu.type.range)))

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
                names = self._service.plan.rsus[operation.rsu].id, self._workload.names[operation.item]
                self._log(log_row(operation, *names))
        self.series.append({"time": now, **self._totals()})

    def _tell_sumo(self) -> list[Action]:
        last = {each.rsu: f"{each.kind} {self._workload.names[each.item]}" for each in self.finished}
        before, self._shown = self._shown, [last.get(rsu, "") for rsu in range(len(self._shown))]
        changes = zip(self._service.plan, before, self._shown, strict=True)
        return [SetRsuOperation(rsu.id, new) for rsu, old, new in changes if new != old]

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
        if not self.series:
            return None
        named = {"method": self._settings.method, "workload": self._settings.workload}
        return named | {"decisions": len(self.scheduler.seconds_deciding)} | self._totals()
