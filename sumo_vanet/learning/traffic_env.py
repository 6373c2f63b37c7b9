"""A Gymnasium environment of which the user gives the observation, the action and the reward."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import gymnasium

from sumo_vanet.commands.simulate import LiveSimulation, simulate
from sumo_vanet.common.errors import InputError, require_positive
from sumo_vanet.engine.timetable import HALF_TICK
from sumo_vanet.scenario.schema import Scenario
from sumo_vanet.simulation.actions import Action
from sumo_vanet.simulation.frame import Frame


class TrafficEnv(gymnasium.Env[Any, Any]):
    """An episode is one simulation, from the end of its warm-up. It is truncated at the scenario's end.

    Parameters
    ----------
    observe, reward
        Each takes the `LiveSimulation` and its latest frame.
    act
        Takes those and the agent's action, and returns the actions to apply.
    period
        Simulated seconds between the agent's decisions.
    prepare
        Takes the simulation after the warm-up, and returns actions that set the episode up.
    arguments
        For `simulate`. The run's own placement is off unless their `settings` switch it on.

    Each episode has new traffic. `reset(seed=N)` gives that of the scenario's seed N.
    """

    def __init__(
        self,
        scenario: Scenario | Path | str | None = None,
        *,
        observation_space: gymnasium.Space[Any],
        action_space: gymnasium.Space[Any],
        observe: Callable[[LiveSimulation, Frame], Any],
        act: Callable[[LiveSimulation, Frame, Any], Iterable[Action]],
        reward: Callable[[LiveSimulation, Frame], float],
        period: float = 10.0,
        prepare: Callable[[LiveSimulation], Iterable[Action]] | None = None,
        render_mode: None = None,
        **arguments: Any,
    ) -> None:
        require_positive("The period", period)
        if render_mode is not None or {"seed", "out"} & set(arguments):
            raise InputError(
                "An environment takes no render_mode, seed or out. To watch, pass launch=Launch(gui=True). "
                "The seed goes to `reset`."
            )
        self.observation_space, self.action_space = observation_space, action_space
        self._observe, self._act, self._reward, self._prepare = observe, act, reward, prepare
        settings = {"placement.enabled": False, **(arguments.pop("settings", None) or {})}
        self._arguments = {"scenario": scenario, "settings": settings, **arguments}
        self._period = period
        #: The present episode's simulation.
        self.live: LiveSimulation | None = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        super().reset(seed=seed)
        self.close()
        traffic_seed = int(self.np_random.integers(2**31)) if seed is None else seed % 2**31
        self.live = live = simulate(**self._arguments, seed=traffic_seed)
        warmup = live.timeline.survey_begin - live.timeline.begin
        first = [*islice(live.frames(warmup or self._period), 1)]
        if not first or self._is_over(live):
            raise InputError(
                f"A period of {self._period:g} s leaves no step after the warm-up. Raise the duration."
            )
        self._frame = first[0]
        live.apply(self._prepare(live) if self._prepare else ())
        self._frames: Iterator[Frame] = live.frames(self._period)
        return self._observe(live, self._frame), {"time": live.time}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        if (live := self.live) is None or self._is_over(live):
            raise gymnasium.error.ResetNeeded(
                "Call `reset` before the first step, and after an episode's end."
            )
        live.apply(self._act(live, self._frame, action) or ())
        self._frame = frame = next(self._frames)
        reward = float(self._reward(live, frame))
        return self._observe(live, frame), reward, False, self._is_over(live), {"time": live.time}

    def _is_over(self, live: LiveSimulation) -> bool:
        return live.time + self._period > live.timeline.end + HALF_TICK

    def close(self) -> None:
        if live := self.live:
            self.live = None
            live.close()
