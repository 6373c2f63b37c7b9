"""`compare`: the same trips without the data service, with each scheduler, and with all-knowing rerouting."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sumo_vanet.commands.shared.outcome import Outcome
from sumo_vanet.commands.shared.processes import in_processes, worker_count
from sumo_vanet.commands.shared.resolving import resolve
from sumo_vanet.commands.shared.scratch_run import scratch_run
from sumo_vanet.commands.shared.seeds import CONFIDENCE, confidence_interval, fresh_seeds, require_seeds
from sumo_vanet.common.errors import InputError
from sumo_vanet.common.progress import SILENT, Progress, collect_warnings
from sumo_vanet.controllers.all_knowing import all_knowing
from sumo_vanet.controllers.built_in import switched_on
from sumo_vanet.controllers.placement import Installer, planner_for
from sumo_vanet.controllers.request import RunRequest
from sumo_vanet.engine.controller import Slot
from sumo_vanet.inputs.trip_info import Trip, read_trips
from sumo_vanet.outputs import tables
from sumo_vanet.outputs.run_folder import RunFolder, summary_header
from sumo_vanet.placement.plan import Plan
from sumo_vanet.prepare.planner import check_settings
from sumo_vanet.prepare.setup import Setup, set_up
from sumo_vanet.scenario.schema import Scenario
from sumo_vanet.scenario.section import paths_in
from sumo_vanet.simulation.launch import Launch

NO_SERVICE, ALL_KNOWING = "none", "all_knowing"

_EVERY_TRIP = {
    "tripinfo-output": "tripinfo.xml",
    "tripinfo-output.write-unfinished": "true",
    "tripinfo-output.write-undeparted": "true",
    "device.tripinfo.probability": "1",
}


def compare(
    scenario: Scenario | Path | str | None = None,
    *,
    methods: Sequence[str] | str = ("best", "modtdm", "pbs", "edf"),
    seeds: int = 5,
    map_file: Path | str | None = None,
    seed: int | None = None,
    duration: float | None = None,
    warmup: float | None = None,
    settings: Mapping[str, Any] | None = None,
    workers: int | None = None,
    out: Path | str | None = None,
    overwrite: bool = False,
    progress: Progress = SILENT,
) -> Outcome:
    """Compare schedulers on paired runs, against no service and against SUMO's rerouting device.

    Parameters
    ----------
    methods
        The schedulers. `scheduling.options` go to the one that `scheduling.method` names.
    seeds, seed
        The RSUs are planned once, on the scenario's seed or `seed`. The runs take the seeds that follow.
    workers
        How many runs go on at once. By default, one for each core.

    The other arguments are as in `run`.
    """
    require_seeds(seeds)
    workers = worker_count(workers)
    listed = methods.split(",") if isinstance(methods, str) else methods
    names = list(dict.fromkeys(name.strip() for name in listed))
    resolved = resolve(scenario, map_file, settings, seed=seed, duration=duration, warmup=warmup)
    check_settings(resolved.placement)
    inputs = list(paths_in(resolved.model_dump()))
    folder = RunFolder.choose(out, "comparison", overwrite=overwrite, inputs=inputs) if out else None
    with collect_warnings() as warnings:
        setup = set_up(resolved, progress, deploys=True)
        for name in names:
            _data_service(setup, name)
        plan = _plan(setup, progress)
        # The paper's items do not change how anyone drives.
        variants = [NO_SERVICE, *names, ALL_KNOWING] if resolved.scheduling.workload != "paper" else names
        chosen = fresh_seeds(setup.seed, seeds)
        calls = [(setup.with_seed(each), plan, variant) for each in chosen for variant in variants]
        results = in_processes(_run, calls, workers, progress, f"Running {len(calls)} simulations")
    runs = [
        row
        for first in range(0, len(results), len(variants))
        for row in _paired(results[first : first + len(variants)], setup)
    ]
    summary = summary_header("compare") | {
        "seeds": chosen,
        "confidence": CONFIDENCE,
        "variants": _intervals(runs, variants),
        "runs": runs,
        "rsus": plan.summary(),
        "scenario": resolved.model_dump(mode="json"),
        "warnings": warnings,
    }
    if folder:
        with folder.writing(summary):
            tables.write_rows(folder.path / "seeds.csv", runs)
            tables.write_plan(folder.path / "plan.csv", plan, setup.segmentation.network.projection)
    return Outcome(summary, folder.path if folder else None)


def _data_service(setup: Setup, method: str) -> list[Slot]:
    settings = setup.scenario.scheduling
    options = settings.options if method == settings.method else {}
    changed = settings.model_copy(update={"enabled": True, "method": method, "options": options})
    setup = replace(setup, scenario=setup.scenario.model_copy(update={"scheduling": changed}))
    # Only sleeping RSUs need the assignment of vehicles.
    sleeping = ("sleep", "rsu_service") if setup.scenario.sleep.enabled else ()
    return switched_on(RunRequest(setup, deploys=True), ("channel", "data_service", *sleeping))


def _plan(setup: Setup, progress: Progress) -> Plan:
    """Return the plan that `run` would deploy."""
    if setup.scenario.placement.plan and not setup.scenario.placement.existing:
        return planner_for(setup).given or Plan()
    if not setup.scenario.placement.enabled:
        raise InputError("`compare` needs RSUs. Give a placement.plan, or leave out placement.enabled.")
    slots = switched_on(RunRequest(setup, deploys=True), ("survey", "placement"))
    with scratch_run(setup, slots, setup.timeline.survey_end, Launch(), progress) as engine:
        return engine.state.rsus.plan


def _run(setup: Setup, plan: Plan, variant: str) -> tuple[dict[str, Any], dict[str, Trip]]:
    setup = replace(setup, config=replace(setup.config, options={**setup.config.options, **_EVERY_TRIP}))
    slots: list[Slot] = []
    if variant == ALL_KNOWING:
        setup, slots = all_knowing(setup)
    elif variant != NO_SERVICE:
        slots = [
            Slot("installer", Installer(plan, setup.timeline.survey_end)),
            *_data_service(setup, variant),
        ]
    with scratch_run(setup, slots, setup.timeline.end, Launch(), SILENT) as engine:
        trips = read_trips(Path(engine.state.config.options["tripinfo-output"]), engine.time)
    figures = {"variant": variant, "seed": setup.seed, "teleported": engine.state.totals[-1]["teleported"]}
    served = engine.summaries().get("scheduling", {})
    return figures | {key: value for key, value in served.items() if not isinstance(value, str)}, trips


def _paired(results: Sequence[tuple[dict[str, Any], dict[str, Trip]]], setup: Setup) -> list[dict[str, Any]]:
    """Score one seed's runs on the same trips: all that were due to set out while the service was on.

    A trip that a run lost altogether counts there as never inserted.
    """
    begin, end = setup.timeline.survey_end, setup.timeline.end
    due = {name: trip.due for _, trips in results for name, trip in trips.items() if begin <= trip.due < end}
    if not due:
        raise InputError(f"No trip is due between {begin:g} s and {end:g} s, so there is nothing to compare.")
    rows = []
    for figures, trips in results:
        same = [
            trips.get(name) or Trip(time, end - time, end - time, False, False) for name, time in due.items()
        ]
        _, travel_time, time_lost, inserted, arrived = np.array(same).T
        rows.append(
            figures
            | {
                "trips": len(same),
                "unfinished": int((inserted - arrived).sum()),
                "uninserted": int((1 - inserted).sum()),
                "travel_time": travel_time.mean(),
                "time_lost": time_lost.mean(),
            }
        )
    if rows[0]["variant"] == NO_SERVICE:
        for row in rows[1:]:
            row["time_saved"] = rows[0]["travel_time"] - row["travel_time"]
    return rows


def _intervals(runs: Sequence[Mapping[str, Any]], variants: Sequence[str]) -> dict[str, dict[str, Any]]:
    intervals = {}
    for variant in variants:
        own = [run for run in runs if run["variant"] == variant]
        keys = [key for key in own[0] if key not in ("variant", "seed")]
        intervals[variant] = {key: confidence_interval([run[key] for run in own]) for key in keys}
    possible = intervals[ALL_KNOWING]["time_saved"]["mean"] if ALL_KNOWING in intervals else None
    for figures in intervals.values():
        if possible and possible > 0 and "service_ratio" in figures:
            share = (figures["time_saved"]["mean"] or 0) / possible
            figures["recovered_share"] = {"mean": share, "low": None, "high": None}
    return intervals
