"""The commands that run SUMO, or look at what it left."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

import sumo_vanet
from sumo_vanet.cli import options
from sumo_vanet.cli.console import show, working
from sumo_vanet.outputs.headlines import Headline, rows_headline, run_headlines


def run(
    scenario: options.ScenarioName = None,
    map_file: options.Map = None,
    gui: options.Gui = False,
    duration: options.Duration = None,
    warmup: options.Warmup = None,
    method: Annotated[str | None, Option(help="The placement method.")] = None,
    budget: Annotated[float | None, Option(help="The most that the plan may cost.")] = None,
    assignments: options.Set = None,
    backend: options.Backend = None,
    delay: options.Delay = 20,
    screenshot: Annotated[
        Path | None, Option(help="Save the window's picture at the end.", metavar="FILE")
    ] = None,
    seed: options.ScenarioSeed = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Survey the traffic, plan RSUs, deploy them live, and measure what they serve."""
    from sumo_vanet.inputs.scenario_file import parse_settings

    with working() as progress:
        summary = sumo_vanet.run(
            scenario,
            map_file=map_file,
            duration=duration,
            warmup=warmup,
            seed=seed,
            settings={
                "placement.method": method,
                "placement.budget": budget,
                **parse_settings(assignments or ()),
            },
            launch=sumo_vanet.Launch(backend, gui, delay),
            screenshot=screenshot,
            out=out,
            overwrite=overwrite,
            progress=progress,
        ).summary()
    brief = run_headlines({key: summary[key] for key in ("traffic", "gateways", "scheduling", "placement")})
    show(summary, as_json, brief, f"Report: {summary['report']}")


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
) -> None:
    """Measure density, speed and connectivity into a dataset, changing nothing."""
    elsewhere = ("assignments", "backend", "gui", "delay", "as_json")
    arguments = {name: value for name, value in locals().items() if name not in (*elsewhere, "elsewhere")}
    from sumo_vanet.inputs.scenario_file import parse_settings

    with working() as progress:
        settings, launch = parse_settings(assignments or ()), sumo_vanet.Launch(backend, gui, delay)
        summary = sumo_vanet.survey(
            **arguments, settings=settings, launch=launch, progress=progress
        ).summary()
    if "runs" in summary:
        keys = ("inserted", "mean_vehicles", "mean_travel_time")
        listed = rows_headline("Survey", {run["folder"]: run for run in summary["runs"]}, keys)
        show(summary, as_json, [listed], f"Surveys: {summary['path']}")
    else:
        show(
            summary,
            as_json,
            run_headlines(summary),
            f"Tables: {summary['path']}\nReport: {summary['report']}",
        )


def export(
    run: Annotated[Path, Argument(help="A run folder, or the folder of a plan.")],
    to: Annotated[str, Option(help="geojson, gpkg, sumo, ns2, veins or mosaic.", metavar="FORMAT")],
    network: Annotated[
        Path | None, Option(help="The SUMO network, if the folder has none.", metavar="FILE")
    ] = None,
    period: Annotated[float, Option(help="Seconds between the positions of a trace.", metavar="S")] = 1,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Write a run for QGIS, SUMO, ns-3, Veins or Eclipse MOSAIC."""
    with working() as progress:
        summary = sumo_vanet.export(
            run, to=to, network=network, period=period, out=out, overwrite=overwrite, progress=progress
        ).summary()
    show(summary, as_json, footer="\n".join(summary["files"]))


def report(
    run: Annotated[Path, Argument(help="A run folder.")],
    figures: Annotated[bool, Option("--figures", help="Also write SVG, PDF and CSV, for papers.")] = False,
    as_json: options.Json = False,
) -> None:
    """Build a run folder's report again."""
    with working():
        path = sumo_vanet.write_report(run, figures=figures)
    show({"report": path}, as_json, footer=f"Report: {path}")


def doctor(
    precompile: Annotated[
        bool, Option("--precompile", help="Compile the optimisers now, not in the first run.")
    ] = False,
    as_json: options.Json = False,
) -> None:
    """Check the installation."""
    with working() as progress:
        summary = sumo_vanet.doctor(precompile=precompile, progress=progress).summary()
    rows = [(check["check"], check["status"], check["detail"]) for check in summary["checks"]]
    show(summary, as_json, [Headline("Check", ("Status", "Detail"), [*rows], numeric=False)])
    raise Exit(0 if summary["ok"] else 1)
