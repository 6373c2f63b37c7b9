"""The `evaluate` command."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import sumo_vanet
from sumo_vanet.cli import options
from sumo_vanet.cli.console import show, working
from sumo_vanet.outputs.headlines import figures, intervals_headline


def evaluate(
    plan: Annotated[Path, Argument(help="A plan table or a run folder.")],
    segments: Annotated[Path | None, Option(help="Score it on this segments table.", metavar="FILE")] = None,
    scenario: Annotated[
        str | None, Option(help="Replay it on fresh traffic of this scenario.", metavar="S")
    ] = None,
    application: Annotated[str | None, Option(help="data, voice (the default) or video.")] = None,
    catalogue: options.Catalogue = None,
    threshold: Annotated[
        float | None, Option(help="On a table: also score its delays against this.", metavar="S")
    ] = None,
    radio: options.RadioModel = None,
    buildings: options.Buildings = None,
    map_file: options.Map = None,
    seeds: Annotated[int, Option(help="How many fresh seeds to replay.")] = 5,
    workers: options.Workers = None,
    duration: options.Duration = None,
    warmup: options.Warmup = None,
    assignments: options.Set = None,
    backend: options.Backend = None,
    seed: Annotated[
        int | None, Option(help="The fresh seeds follow this one. By default the scenario's.")
    ] = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
    hops: options.Hops = None,
    equipment: options.Equipment = None,
    reliability: Annotated[float | None, Option(help="The share of packets needed each way; 0.9.")] = None,
    forecast: options.Forecast = None,
) -> None:
    """Score any plan, on a table or on traffic that it has not seen."""
    arguments = {
        name: value for name, value in locals().items() if name not in ("assignments", "backend", "as_json")
    }
    from sumo_vanet.inputs.scenario_file import parse_settings

    with working() as progress:
        launch, settings = sumo_vanet.Launch(backend), parse_settings(assignments or ())
        summary = sumo_vanet.evaluate(
            **arguments, settings=settings, launch=launch, progress=progress
        ).summary()
    intervals = (
        [intervals_headline(f"Over {seeds} fresh seeds", summary["intervals"])]
        if "intervals" in summary
        else []
    )
    show(summary, as_json, [figures(f"Plan: {summary['application']}", summary), *intervals])
