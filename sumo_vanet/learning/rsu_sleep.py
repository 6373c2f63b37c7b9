"""A ready task: which RSUs stay awake."""

from pathlib import Path
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from sumo_vanet.commands.simulate import LiveSimulation
from sumo_vanet.common.errors import InputError
from sumo_vanet.inputs.plan_tables import read_plan
from sumo_vanet.learning.traffic_env import TrafficEnv
from sumo_vanet.placement.plan import Plan, Rsu
from sumo_vanet.radio.catalogue import DEFAULT_CATALOGUE
from sumo_vanet.radio.links import points_in_range
from sumo_vanet.scenario.schema import Scenario
from sumo_vanet.simulation.actions import Action, DeployPlan, SwitchRsu
from sumo_vanet.simulation.frame import Frame

# Where they stand on the scenario `grid`, in metres along each axis. Their ranges overlap.
_ON_THE_GRID = (500, 1000, 1500)


class RsuSleepEnv(TrafficEnv):
    """Every `period` seconds, choose the RSUs of `plan` that stay awake. By default, nine on `grid`.

    The observation has a row for each RSU: the share of the radios in its range, and whether it is awake.
    The reward is the share of the radios served at the period's end, less `energy_price` times the share of
    the RSUs that are awake. The other arguments are those of `TrafficEnv`.
    """

    def __init__(
        self,
        scenario: Scenario | Path | str | None = None,
        *,
        plan: Plan | Path | str | None = None,
        energy_price: float = 0.5,
        period: float = 10.0,
        **arguments: Any,
    ) -> None:
        if plan is None:
            if scenario is not None or arguments.keys() & {"map_file", "place", "bbox"}:
                raise InputError("Give the `plan` whose RSUs may sleep on this scenario's map.")
            longest = max(DEFAULT_CATALOGUE, key=lambda kind: kind.range)
            plan = Plan.of(Rsu(x, y, longest) for x in _ON_THE_GRID for y in _ON_THE_GRID)
            scenario, arguments = "grid", {"duration": 600, "warmup": 120, **arguments}
        self.plan = Plan.of(plan) if isinstance(plan, Plan) else read_plan(plan)
        self._energy_price = energy_price
        super().__init__(
            scenario,
            observation_space=spaces.Box(0, 1, (len(self.plan), 2), np.float32),
            action_space=spaces.MultiBinary(len(self.plan)),
            observe=self._loads,
            act=self._switch,
            reward=self._served_less_energy,
            period=period,
            prepare=lambda live: [DeployPlan(self.plan)],
            **arguments,
        )

    def _loads(self, live: LiveSimulation, frame: Frame) -> NDArray[np.float32]:
        radios = frame.xy[frame.equipped]
        rsu, _ = points_in_range(self.plan.xy, self.plan.ranges, radios, live.links)
        shares, awake = np.bincount(rsu, minlength=len(self.plan)) / max(len(radios), 1), live.awake
        return np.column_stack([shares, [awake[rsu.id] for rsu in self.plan]]).astype(np.float32)

    def _switch(self, live: LiveSimulation, frame: Frame, action: Any) -> list[Action]:
        return [SwitchRsu(rsu.id, bool(awake)) for rsu, awake in zip(self.plan, action, strict=True)]

    def _served_less_energy(self, live: LiveSimulation, frame: Frame) -> float:
        served, awake = len(live.serving) / max(int(frame.equipped.sum()), 1), live.awake
        return served - self._energy_price * sum(awake[rsu.id] for rsu in self.plan) / len(self.plan)
