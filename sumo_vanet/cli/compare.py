"""The `compare` command."""

from typing import Annotated

from typer import Option

import sumo_vanet
from sumo_vanet.cli import options
from sumo_vanet.cli.console import show, working
from sumo_vanet.outputs.headlines import comparison_headlines


def compare(
    scenario: options.ScenarioName = None,
    methods: Annotated[str, Option(help="The schedulers.", metavar="A,B")] = "best,modtdm,pbs,edf",
    seeds: Annotated[int, Option(help="How many seeds each variant runs on.")] = 5,
    map_file: options.Map = None,
    duration: options.Duration = None,
    warmup: options.Warmup = None,
    assignments: options.Set = None,
    seed: options.ScenarioSeed = None,
    workers: options.Workers = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Drive the same trips with no data service, each scheduler, and all-knowing rerouting."""
    arguments = {name: value for name, value in locals().items() if name not in ("assignments", "as_json")}
    from sumo_vanet.inputs.scenario_file import parse_settings

    with working() as progress:
        settings = parse_settings(assignments or ())
        summary = sumo_vanet.compare(**arguments, settings=settings, progress=progress).summary()
    footer = f"Means of {seeds} seeds, ± half their 95% intervals." + (f" Tables: {out}" if out else "")
    show(summary, as_json, comparison_headlines(summary["variants"]), footer)
