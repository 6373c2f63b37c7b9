"""The `schedule` command."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import sumo_vanet
from sumo_vanet.cli import options
from sumo_vanet.cli.console import show, working
from sumo_vanet.outputs.headlines import figures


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
