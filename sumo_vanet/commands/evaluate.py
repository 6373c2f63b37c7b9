"""`evaluate`."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from sumo_vanet.commands.shared.outcome import Outcome
from sumo_vanet.commands.shared.processes import in_processes, worker_count
from sumo_vanet.commands.shared.resolving import resolve
from sumo_vanet.commands.shared.scratch_run import scratch_run
from sumo_vanet.commands.shared.seeds import CONFIDENCE, confidence_interval, fresh_seeds, require_seeds
from sumo_vanet.commands.shared.table_links import TableRadio
from sumo_vanet.common.errors import InputError
from sumo_vanet.common.progress import SILENT, Progress, collect_warnings
from sumo_vanet.controllers.built_in import switched_on
from sumo_vanet.controllers.placement import Installer, planner_for
from sumo_vanet.controllers.request import RunRequest
from sumo_vanet.engine.controller import Slot
from sumo_vanet.inputs.road_tables import in_folder
from sumo_vanet.inputs.surveys import read_survey
from sumo_vanet.outputs import tables
from sumo_vanet.outputs.run_folder import RunFolder, read_summary, summary_header
from sumo_vanet.placement import delay
from sumo_vanet.placement.plan import Plan
from sumo_vanet.prepare.planner import Planner
from sumo_vanet.prepare.setup import Setup, set_up
from sumo_vanet.scenario.placement import Placement
from sumo_vanet.scenario.schema import Scenario
from sumo_vanet.scenario.section import paths_in
from sumo_vanet.scenario.validation import validate
from sumo_vanet.simulation.launch import Launch


def evaluate(
    plan: Path | str,
    *,
    segments: Path | str | None = None,
    scenario: Scenario | Path | str | None = None,
    application: str | None = None,
    catalogue: Path | str | None = None,
    threshold: float | None = None,
    radio: str | None = None,
    buildings: Path | str | None = None,
    map_file: Path | str | None = None,
    seeds: int = 5,
    seed: int | None = None,
    duration: float | None = None,
    warmup: float | None = None,
    settings: Mapping[str, Any] | None = None,
    workers: int | None = None,
    launch: Launch | None = None,
    out: Path | str | None = None,
    overwrite: bool = False,
    progress: Progress = SILENT,
    hops: int | None = None,
    equipment: str | None = None,
    reliability: float | None = None,
    forecast: bool | None = None,
) -> Outcome:
    """Score any plan, on a `segments` table or on fresh traffic of a `scenario`.

    Parameters
    ----------
    threshold
        With `segments`: also score the plan on the delay problem, against this many seconds.
    forecast
        With `segments`: score it on the table's `forecast_density`, as `run` does.
    radio, buildings, hops, equipment, reliability
        As in `place_service`. With a scenario they replace its own.
    seeds, seed
        With a scenario: how many runs. They take the seeds that follow the scenario's, or `seed`, and
        skip the one that the plan was made on.
    workers
        How many of them run at once, by default one for each core.

    The other arguments are as in `run`.
    """
    if (segments is None) == (scenario is None and map_file is None):
        raise InputError("Say what to score the plan on: either --segments FILE or --scenario S.")
    plan = in_folder(plan, "plan.csv")
    asked: dict[str, Any] = {"plan": plan, "application": application, "catalogue": catalogue}
    asked |= {"hops": hops, "equipment": equipment, "reliability": reliability}
    if segments is None:
        if threshold is not None:
            raise InputError(
                "--threshold scores the delay model on a table. On a scenario the delay is measured anyway."
            )
        if forecast is not None:
            raise InputError("--forecast chooses a table's densities. On a scenario the traffic is driven.")
        named: dict[str, Any] = {"seed": seed, "duration": duration, "warmup": warmup} | {
            f"placement.{key}": value for key, value in asked.items()
        }
        named |= {"radio.model": radio or ("buildings" if buildings else None), "radio.buildings": buildings}
        resolved = resolve(scenario, map_file, settings, **named)
        inputs = list(paths_in(resolved.model_dump()))
    else:
        if any(value for value in (duration, warmup, settings)):
            raise InputError("--duration, --warmup and --set belong with --scenario, not with --segments.")
        asked["forecast"] = forecast
        placement = validate(Placement, {key: value for key, value in asked.items() if value is not None})
        inputs = [Path(segments), *paths_in(placement.model_dump())]
    folder = RunFolder.choose(out, "evaluation", overwrite=overwrite, inputs=inputs) if out else None

    with collect_warnings() as warnings:
        if segments is None:
            figures = _on_fresh_traffic(
                resolved, seeds, _seed_of(plan), workers, launch or Launch(), progress
            )
        else:
            figures = _on_a_table(placement, segments, threshold, radio, buildings)
    summary: dict[str, Any] = summary_header("evaluate") | figures | {"warnings": warnings}
    if folder:
        with folder.writing(summary):
            if "runs" in summary:
                tables.write_rows(folder.path / "seeds.csv", summary["runs"])
    return Outcome(summary, folder.path if folder else None)


def _on_a_table(
    settings: Placement,
    table: Path | str,
    threshold: float | None,
    radio: str | None,
    buildings: Path | str | None,
) -> dict[str, Any]:
    survey = read_survey(table, frames=settings.needs_frames)
    segments, own = (
        survey.segments,
        TableRadio(
            table,
            radio,
            buildings,
            survey.segments.projection,
            shapely.get_coordinates(survey.segments.lines),
        ),
    )
    links, no_signals = own.links(), np.zeros((0, 2))
    planner = Planner(
        settings, segments.projection, lambda: no_signals, own.radio.range, links, own.equipment(settings)
    )
    assert planner.given is not None
    scored = planner.solve(survey, None, 1)
    figures = scored.chosen.summary() | {
        key: scored.notes[key] for key in ("equipment", "relays") if key in scored.notes
    }
    if threshold is not None:
        problem = delay.DelayProblem(segments, threshold, float(planner.given.ranges.min()), links=links)
        figures |= delay.evaluate(problem, planner.given).summary()
    return {"application": settings.application} | {
        key: value for key, value in figures.items() if key not in ("bound", "gap")
    }


def _seed_of(plan: Path) -> int | None:
    with suppress(InputError):
        return read_summary(plan.parent).get("seed")
    return None


def _on_fresh_traffic(
    scenario: Scenario,
    count: int,
    planned_on: int | None,
    workers: int | None,
    launch: Launch,
    progress: Progress,
) -> dict[str, Any]:
    require_seeds(count)
    workers = 1 if launch.gui else min(worker_count(workers), count)
    setup = set_up(scenario, progress, deploys=False)
    plan = planner_for(setup).given
    assert plan is not None
    plan.user_limits(scenario.placement.application)
    seeds = fresh_seeds(setup.seed, count, planned_on)
    # Only a run in this process can tell how far it has come.
    calls = [(setup.with_seed(seed), plan, launch, progress if workers == 1 else SILENT) for seed in seeds]
    runs = in_processes(_replay, calls, workers, progress, f"Replaying {count} seeds")
    names = [name for name in runs[0] if name != "seed" and all(name in run for run in runs)]
    intervals = {name: confidence_interval([run[name] for run in runs]) for name in names}
    return {
        "application": scenario.placement.application,
        "count": len(plan),
        "cost": plan.cost,
        "qos": intervals["qos"]["mean"],
        "seeds": seeds,
        "confidence": CONFIDENCE,
        "intervals": intervals,
        "runs": runs,
        "scenario": scenario.model_dump(mode="json"),
    }


def _replay(setup: Setup, plan: Plan, launch: Launch, progress: Progress) -> dict[str, Any]:
    """The plan stands from the end of the warm-up, since there is nothing to survey for."""
    timeline = replace(setup.timeline, survey_end=setup.timeline.survey_begin)
    setup = replace(setup, timeline=timeline)
    working = switched_on(
        RunRequest(setup, deploys=True), ("totals", "sleep", "rsu_service", "packet_service")
    )
    slots = [Slot("installer", Installer(plan, timeline.survey_end)), *working]
    with scratch_run(setup, slots, timeline.end, launch, progress) as engine:
        served = engine.summaries()["placement"]
    measured = served["measured"] | served.get("sleep", {})
    of_one_run = ("mean_load", "served_interval", "within_hops_interval", "packet_frames")
    return {"seed": setup.seed} | {name: value for name, value in measured.items() if name not in of_one_run}
