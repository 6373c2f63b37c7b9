"""`simulate`: a run whose loop is the caller's."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import count
from pathlib import Path
from types import TracebackType
from typing import Any, Self

from sumo_vanet.commands.run import run_job
from sumo_vanet.commands.shared.job import Job
from sumo_vanet.commands.shared.outcome import Outcome
from sumo_vanet.commands.shared.resolving import resolve
from sumo_vanet.common.errors import require_positive
from sumo_vanet.common.progress import SILENT, Progress
from sumo_vanet.engine.context import RunContext
from sumo_vanet.engine.controller import Controller
from sumo_vanet.engine.timetable import HALF_TICK
from sumo_vanet.scenario.schema import Scenario
from sumo_vanet.simulation.actions import Action
from sumo_vanet.simulation.frame import Frame
from sumo_vanet.simulation.launch import Launch


def simulate(
    scenario: Scenario | Path | str | None = None,
    *,
    map_file: Path | str | None = None,
    duration: float | None = None,
    warmup: float | None = None,
    seed: int | None = None,
    settings: Mapping[str, Any] | None = None,
    controllers: Mapping[str, Controller] | None = None,
    launch: Launch | None = None,
    screenshot: Path | str | None = None,
    out: Path | str | None = None,
    overwrite: bool = False,
    progress: Progress = SILENT,
    place: str | None = None,
    bbox: Sequence[float] | str | None = None,
) -> "LiveSimulation":
    """Start what `run` would run, and hand its loop to the caller. Several can be open at once.

    The arguments are those of `run`, but a run folder is written only if `out` names one.
    """
    named: dict[str, Any] = {"duration": duration, "warmup": warmup, "seed": seed}
    resolved = resolve(scenario, map_file, settings, place=place, bbox=bbox, **named)
    job = run_job(resolved, controllers, launch, screenshot, progress, has_loop=True)
    job.start(out, overwrite, keeps_files=out is not None)
    return LiveSimulation(job)


class LiveSimulation(RunContext):
    """A running simulation, which has all that a controller's `RunContext` has.

    Use it in a `with` block or, in a notebook, call `close` when done. SUMO stands still between frames.
    """

    def __init__(self, job: Job) -> None:
        vars(self).update(vars(job.engine.context()))
        self._job, self._has_seen_all = job, False

    def __repr__(self) -> str:
        return f"<simulation of {self.scenario.name} at {self.time:g} s{', ended' * bool(self._job.outcome)}>"

    __eq__, __hash__ = object.__eq__, object.__hash__

    @property
    def time(self) -> float:
        """SUMO's clock, in seconds."""
        return self._job.engine.time

    def frames(self, period: float = 1.0) -> Iterator[Frame]:
        """Yield a frame every `period` simulated seconds, from now to the scenario's end.

        The scenario's controllers run in between. After leaving the loop you can start another.
        """
        require_positive("The period", period)
        return self._frames(self.time, period)

    def _frames(self, begin: float, period: float) -> Iterator[Frame]:
        end = self.timeline.end + HALF_TICK
        for time in (begin + number * period for number in count(1)):
            if time > end:
                self._has_seen_all = True
                return
            # A period shorter than a step gives each step once.
            if time > self.time + HALF_TICK:
                with self._job.driving() as engine:
                    frame = engine.frame_at(time)
                self._has_seen_all = time + period > end
                yield frame

    def apply(self, actions: Iterable[Action]) -> None:
        """Act before the next step. SUMO's refusal of an action is raised, and the simulation can go on."""
        self._job.engine.apply(actions)

    def finish(self) -> Outcome:
        """Drive the rest of the run without frames for the caller, and return what `run` would."""
        return self._job.finish()

    def close(self) -> Outcome:
        """End the simulation, and return its results. They are marked partial if frames were left."""
        return (
            self.finish() if self._has_seen_all else self._job.end(f"The loop was left at {self.time:g} s.")
        )

    def summary(self) -> dict[str, Any]:
        """Return the run's summary. This closes the simulation if it is still open."""
        return self.close().summary()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None
    ) -> None:
        if error is None:
            self.close()
        else:
            self._job.fail(error)
