"""The `connectivity` command."""

from typing import Annotated

from typer import Option

import sumo_vanet
from sumo_vanet.cli import options
from sumo_vanet.cli.console import show
from sumo_vanet.outputs.headlines import figures


def connectivity(
    density: Annotated[float, Option(help="Vehicles per km.")],
    length: Annotated[float, Option(help="The road's length in metres.")],
    radio_range: Annotated[float, Option("--range", help="The radio range in metres.")] = 250,
    as_json: options.Json = False,
) -> None:
    """Give the chance that vehicles link both ends of a road."""
    summary = sumo_vanet.connectivity(density, length, radio_range).summary()
    show(summary, as_json, [figures("Connectivity", summary)])
