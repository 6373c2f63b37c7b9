"""Deployed RSUs at work: who is served by which, told to SUMO and measured."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from sumo_vanet.common.arrays import Bools, Ints
from sumo_vanet.control.contact_tally import ContactTally
from sumo_vanet.placement.plan import Plan
from sumo_vanet.radio.links import pairs_in_range, points_in_range
from sumo_vanet.radio.models import DISC, LinkModel
from sumo_vanet.radio.serving import assign_vehicles, hops_to_rsu
from sumo_vanet.scenario.schema import Radio
from sumo_vanet.simulation.actions import (
    RSU_PARAMETER,
    Action,
    SetRsuLoad,
    SetVehicleParameter,
)
from sumo_vanet.simulation.frame import Frame, match_keys

_NONE, _NEW = -1, -2


class RsuService:
    """Serves as many vehicles as the `awake` RSUs can, and leaves each with its RSU where possible."""

    def __init__(
        self, plan: Plan, application: str, radio: Radio, period: float, links: LinkModel = DISC
    ) -> None:
        self.period = period
        self.plan, self.links = plan, links
        self.awake: Bools = np.ones(len(plan), dtype=bool)
        self.series: list[dict[str, float]] = []
        self.seconds = 0.0
        self._radio = radio
        self._xy, self._ranges, self._limits = plan.xy, plan.ranges, plan.user_limits(application)
        self._keys, self._assigned = np.zeros((2, 0), dtype=np.int64)
        self._loads, self._load_totals = np.zeros((2, len(plan)), dtype=np.int64)
        self._contacts = ContactTally()
        self._pairs, self._pairs_time = (self._keys, self._keys), np.nan

    def in_range(self, radios: Frame) -> tuple[Ints, Ints]:
        """Return the pairs of an awake RSU and an equipped vehicle that hear each other."""
        if radios.time != self._pairs_time:
            self._pairs, self._pairs_time = (
                points_in_range(self._xy, self._ranges, radios.xy, self.links),
                radios.time,
            )
        rsu, vehicle = self._pairs
        return rsu[self.awake[rsu]], vehicle[self.awake[rsu]]

    def step(self, frame: Frame) -> list[Action]:
        radios = frame.only(frame.equipped)
        earlier = match_keys(radios.keys, self._keys)
        previous = np.append(self._assigned, _NEW)[earlier]
        rsu, vehicle = self.in_range(radios)
        assigned = assign_vehicles(rsu, vehicle, self._limits, previous)
        hops = hops_to_rsu(len(radios), pairs_in_range(radios.xy, self._radio.range, self.links), vehicle)

        served = assigned >= 0
        if_all_awake = assigned if self.awake.all() else assign_vehicles(*self._pairs, self._limits, assigned)
        elapsed = frame.time - self.series[-1]["time"] if self.series else self.period
        self.seconds += elapsed
        self._contacts.add(earlier, served, hops, elapsed)
        self.series.append(
            {
                "time": frame.time,
                "vehicles": len(radios),
                "served": int(served.sum()),
                "in_range": int((hops == 1).sum()),
                "within_hops": int((hops <= self._radio.max_hops).sum()),
                "reachable": int(np.isfinite(hops).sum()),
                "handovers": int((served & (previous >= 0) & (assigned != previous)).sum()),
                "awake": int(self.awake.sum()),
                "served_if_all_awake": int((if_all_awake >= 0).sum()),
            }
        )
        loads = np.bincount(assigned[served], minlength=len(self.plan))
        actions = list(self._changes(radios, previous, assigned, loads))
        self._keys, self._assigned, self._loads = radios.keys, assigned, loads
        self._load_totals += loads
        return actions

    def _changes(self, radios: Frame, previous: Ints, assigned: Ints, loads: Ints) -> Iterator[Action]:
        for index in np.flatnonzero(assigned != previous).tolist():
            served = assigned[index] != _NONE
            name = radios.ids[index]
            yield SetVehicleParameter(
                name, RSU_PARAMETER, self.plan.rsus[assigned[index]].id if served else ""
            )
        for index in np.flatnonzero(loads != self._loads).tolist():
            yield SetRsuLoad(self.plan.rsus[index].id, int(loads[index]))

    @property
    def assignment(self) -> dict[int, str]:
        """The id of the RSU that serves each vehicle, by the vehicle's key."""
        pairs = zip(self._keys.tolist(), self._assigned.tolist(), strict=True)
        return {key: self.plan.rsus[rsu].id for key, rsu in pairs if rsu >= 0}

    def mean(self, column: str) -> float:
        return float(np.mean([row[column] for row in self.series])) if self.series else np.nan

    def summary(self) -> dict[str, Any]:
        vehicles = self.mean("vehicles")
        shares = {
            f"{name}_share": self.mean(name) / (vehicles or np.nan)
            for name in ("served", "in_range", "within_hops", "reachable")
        }
        loads = self._load_totals / max(len(self.series), 1)
        return {
            "qos": self.mean("served"),
            "vehicles": vehicles,
            **shares,
            **self._contacts.summary(),
            "handovers": int(sum(row["handovers"] for row in self.series)),
            "mean_load": {rsu.id: load for rsu, load in zip(self.plan, loads.tolist(), strict=True)},
        }
