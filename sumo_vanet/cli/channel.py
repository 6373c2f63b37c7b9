"""The `channel` command."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import sumo_vanet
from sumo_vanet.cli import options
from sumo_vanet.cli.console import show, working


def channel(
    nodes: Annotated[Path, Argument(help="A table with id, x and y in metres.")],
    duration: Annotated[float, Option(help="Simulated seconds to measure.", metavar="S")] = 10,
    assignments: Annotated[
        list[str] | None,
        Option("--set", help="Change a key, such as channel.technology=lte-v2x.", metavar="KEY=VALUE"),
    ] = None,
    seed: options.Seed = 1,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Send beacons between fixed nodes on 802.11p or LTE-V2X, packet by packet."""
    from sumo_vanet.inputs.scenario_file import parse_settings

    with working() as progress:
        summary = sumo_vanet.run_channel(
            nodes,
            duration=duration,
            settings=parse_settings(assignments or ()),
            seed=seed,
            out=out,
            overwrite=overwrite,
            progress=progress,
        ).summary()
    from sumo_vanet.outputs.channel_results import channel_headlines, distance_headlines

    where = (
        f"Report: {summary['report']}" if out else "For the causes of loss and charts, add --out or --json."
    )
    show(summary, as_json, distance_headlines(summary) + channel_headlines(summary), where)
