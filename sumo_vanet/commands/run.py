"""`run`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from sumo_vanet.commands.shared.job import Job
from sumo_vanet.commands.shared.outcome import Outcome
from sumo_vanet.commands.shared.resolving import resolve
from sumo_vanet.common.progress import SILENT, Progress
from sumo_vanet.engine.controller import Controller
from sumo_vanet.engine.user_controllers import load_controllers
from sumo_vanet.scenario.schema import Scenario
from sumo_vanet.simulation.launch import Launch


def run(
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
) -> Outcome:
    """Survey a scenario's traffic, plan RSUs from it, deploy them live, and measure what they serve.

    Parameters
    ----------
    scenario, map_file, settings
        As for `load_scenario`.
    duration, warmup
        Simulated seconds from the scenario's start. The duration includes the warm-up.
    controllers
        Your own, by name. They run beside the scenario's from start to end.
    launch
        The back end and the window, such as `Launch(gui=True)`.
    screenshot
        Where to save the window's picture at the end.
    out, overwrite
        The run folder, by default a new one under `runs/`, and whether it may replace an earlier run.
    place, bbox
        A name such as `Ronda, Spain`, or west, south, east and north in degrees. That area's map is
        downloaded or, if you name a map too, cut out of it.

    Returns
    -------
    The summary and the run folder. An interrupted or failed run raises, and leaves the folder marked partial.
    """
    named: dict[str, Any] = {"duration": duration, "warmup": warmup, "seed": seed}
    resolved = resolve(scenario, map_file, settings, place=place, bbox=bbox, **named)
    return run_job(resolved, controllers, launch, screenshot, progress).execute(out, overwrite)


def run_job(
    scenario: Scenario,
    controllers: Mapping[str, Controller] | None,
    launch: Launch | None,
    screenshot: Path | str | None,
    progress: Progress,
    *,
    has_loop: bool = False,
) -> Job:
    if scenario.placement.enabled:
        from sumo_vanet.prepare.planner import check_settings

        check_settings(scenario.placement)
    users = load_controllers(scenario.controllers, controllers or {})
    return Job(
        "run",
        scenario,
        launch or Launch(),
        progress,
        controllers=users,
        screenshot=screenshot,
        has_loop=has_loop,
    )
