"""Deployed RSUs at work: who is served by which, told to SUMO and measured."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from sumo_vanet.common.arrays import Ints, match_keys
from sumo_vanet.common.batch_means import BATCHES, share_interval
from sumo_vanet.controllers.contact_tally import ContactTally
from sumo_vanet.controllers.empty_phase import warn_of_empty_phase
from sumo_vanet.controllers.request import RunRequest
from sumo_vanet.engine.context import RunContext
from sumo_vanet.outputs.charts import Chart, Series
from sumo_vanet.outputs.dictionary import TIME, now
from sumo_vanet.outputs.headlines import Headline, Summary, compared
from sumo_vanet.outputs.series import over_time, read_series
from sumo_vanet.placement.plan import Plan
from sumo_vanet.radio.links import pairs_in_range
from sumo_vanet.radio.serving import assign_vehicles, hops_to_rsu
from sumo_vanet.simulation.actions import Action, SetVehicleParameter
from sumo_vanet.simulation.actions.rsus import LabelRsu
from sumo_vanet.simulation.frame import Frame

# In place of a vehicle's RSU: none; none as SUMO has yet to be told; one that has been taken down.
_NONE, _UNTOLD, _GONE = -1, -2, -3
_COLUMNS = {
    **TIME,
    **now(vehicles="Equipped vehicles", served="Those that an RSU serves", in_range="Those that hear one"),
    **now(within_hops="Those within the hop limit of one", reachable="Those with any path to one"),
    **now(handovers="Those that changed RSU", awake="RSUs awake"),
    **now(served_if_all_awake="Vehicles served if none slept", installed="RSUs that stand"),
}
_COMPARED = (
    *("vehicles", "qos", "served_share", "in_range_share", "within_hops_share"),
    *("contact_time", "longest_gap", "delay"),
)


class RsuService:
    """Serves as many vehicles as the awake RSUs can, and leaves each with its RSU where possible.

    It measures after the survey. RSUs that a user's code puts up before then serve at once all the same.
    """

    reads_only = True

    def __init__(self, request: RunRequest) -> None:
        self._scenario, timeline = request.scenario, request.setup.timeline
        self.period, self._measured = self._scenario.placement.period, (timeline.survey_end, timeline.end)
        early = (timeline.survey_end - timeline.begin) // self.period if request.has_users_code else 0
        self.active_span = timeline.survey_end - early * self.period, timeline.end
        self.seconds, self._time = 0.0, timeline.survey_end
        self._plan, self._limits = Plan(), np.zeros(0)
        self._keys, self._assigned, self._loads = np.zeros((3, 0), dtype=np.int64)
        self._ids = np.zeros(0, dtype=object)
        self._sums: Counter[str] = Counter()
        self._batches = np.zeros((3, BATCHES))
        self._load_sums: Counter[str] = Counter()
        self._contacts, self._measured_keys = ContactTally(), self._keys

    def start(self, context: RunContext) -> None:
        self._context, self._rsus = context, context.run.rsus
        self._table = context.table("service", _COLUMNS, "parquet")
        context.at_end(self._warn_if_empty)

    def step(self, frame: Frame) -> list[Action]:
        is_measured = frame.time > self._measured[0] + 1e-6
        if not (is_measured or self._rsus.plan or self._plan):
            return []
        self._follow_the_plan()
        radios = frame.only(frame.equipped)
        previous = np.append(self._assigned, _UNTOLD)[match_keys(radios.keys, self._keys)]
        rsu, vehicle = self._rsus.in_range(radios)
        assigned = assign_vehicles(rsu, vehicle, self._limits, previous)
        loads = np.bincount(assigned[assigned >= 0], minlength=len(self._plan))
        if is_measured:
            self._sums["present"] += len(frame)
            self._load_sums.update(dict(zip((each.id for each in self._plan), loads.tolist(), strict=True)))
            self._measure(radios, vehicle, previous, assigned)
        labels = (
            list(self._labels(radios, previous, assigned, loads)) if self._context.run.shows_labels else []
        )
        self._keys, self._ids, self._assigned, self._loads = radios.keys, radios.ids, assigned, loads
        return labels

    def _follow_the_plan(self) -> None:
        if (plan := self._rsus.plan) is not self._plan:
            places, served = self._rsus.places_in(self._plan), self._assigned >= 0
            self._assigned[served] = np.where(places < 0, _GONE, places)[self._assigned[served]]
            self._plan, self._limits = plan, plan.user_limits(self._scenario.placement.application)
            self._loads = np.full(len(plan), -1)

    def _measure(self, radios: Frame, in_range: Ints, previous: Ints, assigned: Ints) -> None:
        radio, awake, served = self._scenario.radio, self._rsus.awake, assigned >= 0
        hops = hops_to_rsu(len(radios), pairs_in_range(radios.xy, radio.range, self._context.links), in_range)
        if_all_awake = assigned
        if not awake.all():
            if_all_awake = assign_vehicles(
                *self._rsus.in_range(radios, asleep_too=True), self._limits, assigned
            )
        elapsed, self._time = radios.time - self._time, radios.time
        self.seconds += elapsed
        self._contacts.add(match_keys(radios.keys, self._measured_keys), served, hops, elapsed)
        self._measured_keys = radios.keys
        counts = {
            "vehicles": len(radios),
            "served": int(served.sum()),
            "in_range": int((hops == 1).sum()),
            "within_hops": int((hops <= self._scenario.counted_hops).sum()),
            "reachable": int(np.isfinite(hops).sum()),
            "handovers": int(
                (served & ((previous >= 0) | (previous == _GONE)) & (assigned != previous)).sum()
            ),
            "awake": int(awake.sum()),
            "served_if_all_awake": int((if_all_awake >= 0).sum()),
            "installed": len(awake),
        }
        self._sums.update(counts, frames=1)
        since, until = self._measured
        batch = min(int(BATCHES * (radios.time - since - 1e-6) / (until - since)), BATCHES - 1)
        self._batches[:, batch] += counts["vehicles"], counts["served"], counts["within_hops"]
        self._table.add({"time": radios.time, **counts})

    def _labels(self, radios: Frame, previous: Ints, assigned: Ints, loads: Ints) -> Iterator[Action]:
        rsus = self._plan.rsus
        for index in np.flatnonzero(assigned != previous).tolist():
            name = "" if assigned[index] == _NONE else rsus[assigned[index]].id
            yield SetVehicleParameter(radios.ids[index], "vanet.rsu", name)
        for index in np.flatnonzero(loads != self._loads).tolist():
            yield LabelRsu(rsus[index].id, "vanet.load", str(loads[index]))

    @property
    def assignment(self) -> dict[str, str]:
        """The id of the RSU that serves each vehicle, by the vehicle's id."""
        pairs = zip(self._ids, self._assigned.tolist(), strict=True)
        return {name: self._plan.rsus[rsu].id for name, rsu in pairs if rsu >= 0}

    def mean(self, column: str) -> float:
        return self._sums[column] / (self._sums["frames"] or np.nan)

    def _warn_if_empty(self) -> None:
        if self._context.run.is_complete and self._sums["frames"] and not self._sums["vehicles"]:
            warn_of_empty_phase(
                self._context, "measurement", *self._measured, drove=self._sums["present"] > 0
            )

    def summary(self) -> dict[str, Any] | None:
        if not self._sums["frames"] or not (self._rsus.history or self._scenario.placement.enabled):
            return None
        vehicles = self.mean("vehicles")
        shares = {
            f"{name}_share": self.mean(name) / (vehicles or np.nan)
            for name in ("served", "in_range", "within_hops", "reachable")
        }
        return {
            "qos": self.mean("served"),
            "vehicles": vehicles,
            **shares,
            "served_interval": share_interval(self._batches[1], self._batches[0]),
            "within_hops_interval": share_interval(self._batches[2], self._batches[0]),
            **self._contacts.summary(),
            "handovers": self._sums["handovers"],
            "mean_load": {name: total / self._sums["frames"] for name, total in self._load_sums.items()},
        }

    @staticmethod
    def headlines(summary: Summary) -> list[Headline]:
        placement, application = summary["placement"], summary["scenario"]["placement"]["application"]
        predicted = {} if summary.get("deployed") else placement.get("predicted", {})
        return [compared(f"Service: {application}", predicted, placement["measured"], _COMPARED)]

    @staticmethod
    def charts(summary: Summary, folder: Path) -> list[Chart]:
        if not (service := read_series(folder / "service.parquet")):
            return []
        series = over_time(service, served="served", vehicles="with a radio")
        if summary.get("deployed") or "predicted" not in summary["placement"]:
            return [
                Chart("Service", "time (s)", "vehicles", series, "Your own code placed or changed the RSUs.")
            ]
        predicted = [summary["placement"]["predicted"]["qos"]] * 2
        series.append(Series("predicted", service["time"][[0, -1]].tolist(), predicted, "dashed"))
        note = "The plan was made from the survey, and measured on the traffic after it."
        return [Chart("Service: predicted against measured", "time (s)", "vehicles", series, note)]
