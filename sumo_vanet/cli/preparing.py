"""The commands that need no simulation and no optimiser."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import sumo_vanet
from sumo_vanet.cli import options
from sumo_vanet.cli.console import show, working
from sumo_vanet.outputs.headlines import Headline, figures


def import_map(
    source: Annotated[
        Path | None, Argument(help="OSM (XML, JSON, PBF, OPL, o5m), an osmnx graph or a SUMO network.")
    ] = None,
    place: Annotated[str | None, Option(help="A place to download, or to crop SOURCE to.")] = None,
    bbox: Annotated[
        str | None, Option(help="A box to download, or to crop SOURCE to.", metavar="W,S,E,N")
    ] = None,
    road_classes: Annotated[
        str | None, Option(help="The classes to keep, such as motorway,trunk,primary.")
    ] = None,
    driving_side: Annotated[
        str | None, Option(help="right or left. By default what the dual carriageways show, or else right.")
    ] = None,
    signals: Annotated[
        str, Option(help="map, guess (adds them at large junctions), rebuild (new timings) or none.")
    ] = "map",
    buildings: Annotated[bool, Option(help="Keep the map's buildings.")] = True,
    overpass_url: Annotated[
        str | None, Option(help="The Overpass interpreter to download from.", metavar="URL")
    ] = None,
    nominatim_url: Annotated[
        str | None, Option(help="The Nominatim server that looks up --place.", metavar="URL")
    ] = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Make a SUMO network of a map."""
    with working() as progress:
        summary = sumo_vanet.import_map(
            source,
            place=place,
            bbox=bbox,
            road_classes=road_classes,
            driving_side=driving_side,
            signals=signals,
            buildings=buildings,
            overpass_url=overpass_url,
            nominatim_url=nominatim_url,
            out=out,
            overwrite=overwrite,
            progress=progress,
        ).summary()
    headlines = [figures("Network", summary)]
    if left_out := [(reason, f"{count:,}") for reason, count in summary["roads_left_out"].items()]:
        headlines.append(Headline("Roads left out", (), [*left_out]))
    show(summary, as_json, headlines, f"Network: {summary['path']}")


def connectivity(
    density: Annotated[float, Option(help="Vehicles per km.")],
    length: Annotated[float, Option(help="The road's length in metres.")],
    radio_range: Annotated[float, Option("--range", help="The radio range in metres.")] = 250,
    as_json: options.Json = False,
) -> None:
    """Give the chance that vehicles link both ends of a road."""
    summary = sumo_vanet.connectivity(density, length, radio_range).summary()
    show(summary, as_json, [figures("Connectivity", summary)])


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
