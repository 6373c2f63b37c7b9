"""The `schedule` and `compare` commands."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import sumo_vanet
from sumo_vanet.cli import options
from sumo_vanet.cli.console import show, working
from sumo_vanet.outputs.headlines import comparison_headlines, figures


def schedule(
    snapshot: Annotated[Path, Argument(help="A JSON file with the horizon, the items and the RSUs.")],
    method: Annotated[str, Option(help="best, modtdm, pbs, paper_pbs or edf.")] = "best",
    weights: Annotated[str, Option(help="Of the service ratio and of quality.", metavar="A,B")] = "0.5,0.5",
    horizon: Annotated[float | None, Option(help="In place of the snapshot's.", metavar="S")] = None,
    decay: Annotated[str | None, Option(help="linear, exponential or step.")] = None,
    method_options: options.MethodOptions = None,
    effort: options.Effort = 1,
    time_limit: options.TimeLimit = None,
    seed: options.Seed = 1,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Decide what cooperating RSUs upload and broadcast."""
    arguments = {name: value for name, value in locals().items() if name not in ("method_options", "as_json")}
    from sumo_vanet.inputs.scenario_file import parse_settings

    with working():
        own = parse_settings(method_options or (), "--option")
        summary = sumo_vanet.schedule(**arguments, options=own).summary()
    headline = figures(
        f"Schedule, by {summary['method']}", {"requests": summary["requests"]} | summary["chosen"]
    )
    where = f"Tables: {summary['path']}" if out else "For the operations and the front, add --out or --json."
    show(summary, as_json, [headline], where)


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
