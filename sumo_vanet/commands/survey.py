"""`survey`, for one seed and demand level or for many."""

from collections.abc import Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any

from sumo_vanet.commands.shared.job import Job
from sumo_vanet.commands.shared.outcome import Outcome
from sumo_vanet.commands.shared.processes import in_processes, worker_count
from sumo_vanet.commands.shared.resolving import resolve
from sumo_vanet.commands.shared.seeds import require_seeds
from sumo_vanet.common.errors import InputError
from sumo_vanet.common.progress import SILENT, Progress, collect_warnings
from sumo_vanet.outputs import tables
from sumo_vanet.outputs.run_folder import SURVEYS, RunFolder, summary_header
from sumo_vanet.prepare.setup import Setup, set_up
from sumo_vanet.scenario.schema import Scenario, Sweep
from sumo_vanet.scenario.section import paths_in
from sumo_vanet.scenario.validation import validate
from sumo_vanet.simulation.launch import Launch

# The mesoscopic model steps so fast that reading frames would take most of the time.
_MESO_PERIOD = 15.0


def survey(
    scenario: Scenario | Path | str | None = None,
    *,
    map_file: Path | str | None = None,
    duration: float | None = None,
    warmup: float | None = None,
    seed: int | None = None,
    datasets: Sequence[str] | str | None = None,
    file_format: str | None = None,
    period: float | None = None,
    plan: Path | str | None = None,
    meso: bool = False,
    seeds: int = 1,
    scales: Sequence[float] | str | None = None,
    workers: int | None = None,
    settings: Mapping[str, Any] | None = None,
    launch: Launch | None = None,
    out: Path | str | None = None,
    overwrite: bool = False,
    progress: Progress = SILENT,
    place: str | None = None,
    bbox: Sequence[float] | str | None = None,
) -> Outcome:
    """Measure a scenario's traffic after the warm-up, changing nothing.

    Parameters
    ----------
    datasets, file_format, period
        The tables to stream, by default all; `parquet` or `csv`; and the seconds between samples.
    plan
        RSUs whose contacts with vehicles are recorded too.
    meso
        Use SUMO's mesoscopic model, which is much faster and gives segment statistics only.
    seeds, scales, workers
        Survey that many seeds from the scenario's on, at each of these multiples of its demand. Each
        gets a folder under `surveys/` in `out`, and `workers` of them run at once.

    The other arguments are as in `run`.
    """
    require_seeds(seeds)
    named: dict[str, Any] = {
        "duration": duration,
        "warmup": warmup,
        "seed": seed,
        "placement.plan": plan,
        "datasets.tables": () if datasets == "none" else datasets,
        "datasets.format": file_format,
        "survey.period": period,
        "survey.radio_period": period,
        "sumo.options.mesosim": meso or None,
    }
    settings = {**({"survey.period": _MESO_PERIOD} if meso else {}), **(settings or {})}
    resolved = resolve(scenario, map_file, settings, place=place, bbox=bbox, **named)
    launch = launch or Launch()
    if seeds == 1 and scales is None:
        return Job("survey", resolved, launch, progress).execute(out, overwrite)
    if launch.gui:
        raise InputError("--gui shows one survey. Leave out --seeds and --scales.")
    levels = dict.fromkeys(validate(Sweep, {"scales": 1 if scales is None else scales}).scales)
    workers = worker_count(workers)
    folder = RunFolder.choose(out, resolved.name, overwrite=overwrite, inputs=paths_in(resolved.model_dump()))
    with collect_warnings() as warnings:
        setup = set_up(resolved, progress, deploys=False)
        cases = [((setup.seed + step) % 2**31, scale) for scale, step in product(levels, range(seeds))]
        calls = [
            (_varied(setup, *case), launch, folder.path / SURVEYS / "scale-{1:g}-seed-{0}".format(*case))
            for case in cases
        ]
        summary = summary_header("survey") | {"scenario": resolved.model_dump(mode="json")}
        folder.open()
        folder.write_summary(summary | {"status": "partial", "partial": True, "runs": []})
        traffic = in_processes(_survey_one, calls, workers, progress, f"Running {len(calls)} surveys")
    runs = [
        {"folder": path.relative_to(folder.path).as_posix(), "seed": each, "scale": scale, **figures}
        for (each, scale), (*_, path), figures in zip(cases, calls, traffic, strict=True)
    ]
    summary |= {"status": "complete", "partial": False, "runs": runs, "warnings": warnings}
    tables.write_rows(folder.path / "seeds.csv", runs)
    folder.write_summary(summary)
    folder.drop_earlier()
    return Outcome(summary, folder.path)


def _varied(setup: Setup, seed: int, scale: float) -> Scenario:
    """Generated demand is made at the other level. SUMO itself scales a user's routes."""
    if setup.generates_demand:
        level = {"demand.scale": scale * setup.scenario.demand.scale}
    else:
        level = {"sumo.options.scale": scale * float(setup.config.options.get("scale", 1))}
    return resolve(setup.scenario, None, level, seed=seed)


def _survey_one(scenario: Scenario, launch: Launch, out: Path) -> dict[str, Any]:
    return Job("survey", scenario, launch).execute(out, False).summary()["traffic"]
