"""The RSUs that stand in a running simulation."""

import math
from dataclasses import replace
from itertools import count

import numpy as np

from sumo_vanet.common.arrays import Bools, Ints
from sumo_vanet.common.errors import InputError, list_some
from sumo_vanet.placement.plan import Plan, Rsu
from sumo_vanet.radio.links import points_in_range
from sumo_vanet.radio.models import LinkModel
from sumo_vanet.simulation.actions import Action, AddRsu, DeployPlan, MoveRsu, RemoveRsu, SwitchRsu
from sumo_vanet.simulation.actions.rsus import HideRsu, RsuChange, ShowRsu
from sumo_vanet.simulation.frame import Frame


class Rsus:
    """`plan` is a new object after each change to it, and `awake` is in its order. Actions change both.

    `history` has a row for each change: its time, the RSU, and what became of it.
    """

    def __init__(self, links: LinkModel) -> None:
        self.links = links
        self.plan = Plan()
        self.awake: Bools = np.zeros(0, dtype=bool)
        self.history: list[tuple[float, Rsu, str]] = []
        self._heard: tuple[float, Plan, tuple[Ints, Ints]] | None = None

    def in_range(self, radios: Frame, *, asleep_too: bool = False) -> tuple[Ints, Ints]:
        """Return the pairs of an awake RSU and a vehicle that hear each other, among a frame's equipped."""
        if not (self._heard and self._heard[0] == radios.time and self._heard[1] is self.plan):
            pairs = points_in_range(self.plan.xy, self.plan.ranges, radios.xy, self.links)
            self._heard = radios.time, self.plan, pairs
        rsu, vehicle = self._heard[2]
        return (rsu, vehicle) if asleep_too else (rsu[self.awake[rsu]], vehicle[self.awake[rsu]])

    def places_in(self, earlier: Plan) -> Ints:
        """Return where each RSU of an `earlier` plan is in the present one, or -1."""
        places = {rsu.id: place for place, rsu in enumerate(self.plan)}
        return np.array([places.get(rsu.id, -1) for rsu in earlier], np.int64)

    def change(self, action: RsuChange, time: float) -> list[Action]:
        """Carry out an action, and return those that show its result in SUMO."""
        rsus = {rsu.id: rsu for rsu in self.plan}
        awake = dict(zip(rsus, self.awake.tolist(), strict=True))
        if isinstance(action, MoveRsu | SwitchRsu | RemoveRsu) and action.rsu not in rsus:
            standing = f"These do: {list_some(rsus)}." if rsus else "None does."
            raise InputError(f"No RSU '{action.rsu}' stands at {time:g} s. {standing}")
        match action:
            case AddRsu(rsu):
                name = rsu.id or next(name for n in count() if (name := f"added{n}") not in rsus)
                if name in rsus:
                    raise InputError(f"An RSU '{name}' already stands. Give the new one another id, or none.")
                rsus[name] = replace(rsu, id=name)
            case MoveRsu(name, x, y):
                rsus[name] = replace(rsus[name], x=float(x), y=float(y))
            case SwitchRsu(name, state):
                awake[name] = bool(state)
            case RemoveRsu(name):
                del rsus[name]
            case DeployPlan(plan):
                rsus = {rsu.id: rsu for rsu in Plan.of(plan)}
                if len(rsus) < len(plan):
                    raise InputError("Two RSUs of the plan to deploy have the same id.")
        return self._become(rsus, awake, time)

    def _become(self, rsus: dict[str, Rsu], awake: dict[str, bool], time: float) -> list[Action]:
        for rsu in rsus.values():
            if not math.isfinite(rsu.x + rsu.y):
                raise InputError(f"The RSU '{rsu.id}' cannot stand at {rsu.x:g}, {rsu.y:g}.")
        before = {rsu.id: (rsu, state) for rsu, state in zip(self.plan, self.awake.tolist(), strict=True)}
        labels: list[Action] = []
        for name, (rsu, _) in before.items():
            if name not in rsus:
                self.history.append((time, rsu, "removed"))
                labels.append(HideRsu(name))
        for name, rsu in rsus.items():
            state, old = awake.get(name, True), before.get(name)
            if old != (rsu, state):
                switched = "woken" if state else "put to sleep"
                self.history.append(
                    (time, rsu, "added" if not old else switched if old[0] == rsu else "moved")
                )
                labels.append(ShowRsu(rsu, state, is_new=not old))
        if (standing := tuple(rsus.values())) != self.plan.rsus:
            self.plan = Plan(standing)
        self.awake = np.array([awake.get(name, True) for name in rsus], dtype=bool)
        return labels
