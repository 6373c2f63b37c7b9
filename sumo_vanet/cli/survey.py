"""The `survey` command."""

from pathlib import Path
from typing import Annotated

from typer import Option

import sumo_vanet
from sumo_vanet.cli import options
from sumo_vanet.cli.console import show, working
from sumo_vanet.outputs.headlines import rows_headline


def survey(
    scenario: options.ScenarioName = None,
    map_file: options.Map = None,
    gui: options.Gui = False,
    duration: options.Duration = None,
    warmup: options.Warmup = None,
    datasets: Annotated[
        str | None,
        Option(help="Of trajectories, segment_series, contacts and links; or none.", metavar="A,B"),
    ] = None,
    file_format: Annotated[str | None, Option("--format", help="parquet or csv.")] = None,
    period: Annotated[float | None, Option(help="Seconds between samples.", metavar="S")] = None,
    plan: Annotated[Path | None, Option(help="RSUs whose contacts are recorded.", metavar="FILE")] = None,
    meso: Annotated[bool, Option("--meso", help="Quick segment statistics, without car following.")] = False,
    seeds: Annotated[int, Option(help="How many seeds to survey.")] = 1,
    scales: Annotated[str | None, Option(help="Multiples of the demand to survey.", metavar="A,B")] = None,
    workers: options.Workers = None,
    assignments: options.Set = None,
    backend: options.Backend = None,
    delay: options.Delay = 20,
    seed: options.ScenarioSeed = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
    place: options.Place = None,
    bbox: options.Bbox = None,
    counts: options.Counts = None,
) -> None:
    """Measure density, speed and connectivity into a dataset, changing nothing."""
    elsewhere = ("assignments", "backend", "gui", "delay", "as_json", "counts")
    arguments = {name: value for name, value in locals().items() if name not in (*elsewhere, "elsewhere")}
    from sumo_vanet.inputs.scenario_file import parse_settings
    from sumo_vanet.simulation.process import SumoProcess

    with working() as progress:
        settings = {"demand.counts": counts, **parse_settings(assignments or ())}
        launch = sumo_vanet.Launch(backend, gui, delay)
        if seeds == 1 and not scales:
            SumoProcess.start_early(launch.backend_name)
        summary = sumo_vanet.survey(
            **arguments, settings=settings, launch=launch, progress=progress
        ).summary()
    if "runs" in summary:
        keys = ("inserted", "mean_vehicles", "mean_travel_time")
        listed = rows_headline("Survey", {run["folder"]: run for run in summary["runs"]}, keys)
        show(summary, as_json, [listed], f"Surveys: {summary['path']}")
    else:
        from sumo_vanet.commands.report import run_headlines

        tables = run_headlines(summary, Path(summary["path"]))
        show(summary, as_json, tables, f"Tables: {summary['path']}\nReport: {summary['report']}")
