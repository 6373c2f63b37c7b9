"""The `import` command."""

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
