"""The `run` command."""

from pathlib import Path
from typing import Annotated

from typer import Option

import sumo_vanet
from sumo_vanet.cli import options
from sumo_vanet.cli.console import show, working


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
    place: options.Place = None,
    bbox: options.Bbox = None,
    details: Annotated[bool, Option("--details", help="Print every figure, not only the answer.")] = False,
    counts: options.Counts = None,
    radio: options.RadioModel = None,
    buildings: options.Buildings = None,
    hops: options.Hops = None,
    equipment: options.Equipment = None,
) -> None:
    """Survey the traffic, plan RSUs, deploy them live, and measure what they serve."""
    from sumo_vanet.inputs.scenario_file import parse_settings
    from sumo_vanet.simulation.process import SumoProcess

    with working() as progress:
        launch = sumo_vanet.Launch(backend, gui, delay)
        SumoProcess.start_early(launch.backend_name)
        summary = sumo_vanet.run(
            scenario,
            map_file=map_file,
            duration=duration,
            warmup=warmup,
            seed=seed,
            settings={
                "placement.method": method,
                "placement.budget": budget,
                "placement.hops": hops,
                "placement.equipment": equipment,
                "radio.model": radio or ("buildings" if buildings else None),
                "radio.buildings": buildings,
                "demand.counts": counts,
                **parse_settings(assignments or ()),
            },
            launch=launch,
            screenshot=screenshot,
            out=out,
            overwrite=overwrite,
            progress=progress,
            place=place,
            bbox=bbox,
        ).summary()
    from sumo_vanet.commands.report import run_headlines
    from sumo_vanet.outputs.closing_lines import closing_lines

    tables = run_headlines(summary, Path(summary["path"])) if details and not as_json else []
    lines = [*closing_lines(summary), ("Report", summary["report"])]
    show(summary, as_json, tables, "\n".join(f"{label:<9}{sentence}" for label, sentence in lines))
