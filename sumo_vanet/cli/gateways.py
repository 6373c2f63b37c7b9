"""The `gateways` command."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import sumo_vanet
from sumo_vanet.cli import options
from sumo_vanet.cli.console import show, working


def gateways(
    vehicles: Annotated[Path, Argument(help="A table with id, role, x, y, speed, heading and traffic.")],
    method: Annotated[
        str | None, Option(help="best (the default), wsa, wsa1 to wsa4, nash, cop or plet.")
    ] = None,
    weights: Annotated[
        str | None, Option(help="Of connected clients and of shared traffic.", metavar="A,B")
    ] = None,
    preferences: Annotated[
        str | None, Option(help="before (with --weights), after (compares all) or none.")
    ] = None,
    pick: Annotated[int | None, Option(help="Choose the front's point that connects this many.")] = None,
    radio_range: Annotated[str, Option("--range", help="Metres, or off.", metavar="M")] = "500",
    speed_difference: Annotated[str, Option(help="m/s, or off.", metavar="V")] = "15",
    heading_difference: Annotated[str, Option(help="Degrees, or off.", metavar="D")] = "45",
    capacity: Annotated[int | None, Option(help="The most clients on a gateway.")] = None,
    rules: Annotated[
        list[str] | None, Option("--rule", help="A rule of your own.", metavar="FILE.py:NAME")
    ] = None,
    radio: options.RadioModel = None,
    buildings: options.Buildings = None,
    method_options: options.MethodOptions = None,
    effort: options.Effort = 1,
    time_limit: options.TimeLimit = None,
    seed: options.Seed = 1,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Give vehicles without Internet access a gateway among those with it."""
    arguments = {name: value for name, value in locals().items() if name not in ("method_options", "as_json")}
    arguments["rules"] = rules or ()
    from sumo_vanet.gateways.figures import selection_headlines
    from sumo_vanet.inputs.scenario_file import parse_settings

    with working():
        own = parse_settings(method_options or (), "--option")
        summary = sumo_vanet.select_gateways(**arguments, options=own).summary()
    where = (
        f"Report: {summary['report']}" if out else "For the assignment and the front, add --out or --json."
    )
    show(summary, as_json, selection_headlines(summary), "\n".join(filter(None, [summary["note"], where])))
