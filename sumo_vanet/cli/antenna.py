"""The `antenna` command."""

from typing import Annotated

from typer import Option

import sumo_vanet
from sumo_vanet.cli import options
from sumo_vanet.cli.console import show
from sumo_vanet.outputs.headlines import figures


def antenna(
    gain: Annotated[float, Option(help="The antenna's gain.", metavar="DBI")],
    power: Annotated[float, Option(help="The transmitter's power.", metavar="DBM")] = 13,
    distance: Annotated[
        float | None, Option(help="Also give the delivery this far away.", metavar="M")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Give an antenna's range, by the link budget that fits the catalogue."""
    summary = sumo_vanet.antenna(gain, power=power, distance=distance).summary()
    show(summary, as_json, [figures("Antenna", summary)])
