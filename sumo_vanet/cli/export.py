"""The `export` command."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import sumo_vanet
from sumo_vanet.cli import options
from sumo_vanet.cli.console import show, working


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
