"""The calls to netconvert and netgenerate."""

from pathlib import Path

import shapely

from sumo_vanet.files.atomic import write_text
from sumo_vanet.files.xml import document, element
from sumo_vanet.scenario.schema import ROAD_CLASSES, Grid, NetworkRecipe
from sumo_vanet.toolchain.programs import run_program, sumo_home

NETWORK_FILE = "network.net.xml"

# Driveways and car parks would double the network and carry none of the generated traffic.
DEFAULT_ROAD_CLASSES = tuple(name for name in ROAD_CLASSES if name != "service")

_COMMON = ("--output-file", NETWORK_FILE, "--no-warnings", "--tls.default-type", "actuated")
_SIGNALS = {
    "map": [],
    "guess": ["--tls.guess"],
    "rebuild": ["--tls.rebuild"],
    "none": ["--tls.discard-loaded"],
}


def highway_values(classes: tuple[str, ...]) -> list[str]:
    """Return the OSM `highway` values of road classes: each brings its slip roads."""
    return [value for name in classes for value in (name, f"{name}_link")]


def convert_osm(
    source: str, recipe: NetworkRecipe, area: shapely.Polygon | None, folder: Path, subject: str
) -> None:
    """Build the network from the raw OSM file named `source` in `folder`."""
    classes = recipe.road_classes or DEFAULT_ROAD_CLASSES
    typemaps = sumo_home() / "data" / "typemap"
    discarded = [name for name in ROAD_CLASSES if name not in classes]
    types = [
        element("type", {"id": f"highway.{value}", "discard": "true"})
        for value in highway_values(tuple(discarded))
    ]
    if "service" in classes:
        types.append(element("type", {"id": "highway.service", "allow": "passenger delivery"}))
    write_text(folder / "classes.typ.xml", document("types", "".join(types)))
    # SUMO's base types assume country speeds where a road has no `maxspeed`.
    type_files = [
        typemaps / "osmNetconvert.typ.xml",
        typemaps / "osmNetconvertUrbanDe.typ.xml",
        "classes.typ.xml",
    ]
    arguments = [
        *("--osm-files", source, "--type-files", ",".join(map(str, type_files))),
        *("--keep-edges.by-vclass", "passenger,bus", "--remove-edges.by-type", "highway.construction"),
        *("--geometry.remove", "--ramps.guess", "--junctions.join", "--osm.turn-lanes"),
        *("--no-turnarounds.except-deadend", "--output.street-names", "--xml-validation", "never"),
        *["--tls.guess-signals", "--tls.discard-simple", "--tls.join"] * (recipe.signals != "none"),
        *_SIGNALS[recipe.signals],
        *_crop(area),
        *["--lefthand"] * (recipe.driving_side == "left"),
    ]
    run_program("netconvert", [*arguments, *_COMMON], subject=subject, folder=folder)


def rework_network(
    source: str, recipe: NetworkRecipe, area: shapely.Polygon | None, folder: Path, subject: str
) -> None:
    """Crop, filter or re-signal the SUMO network named `source` in `folder`."""
    arguments = ["--sumo-net-file", source, "--xml-validation", "never", *_crop(area)]
    if recipe.road_classes:
        kept = (f"highway.{value}" for value in highway_values(recipe.road_classes))
        arguments += ["--keep-edges.by-type", ",".join(kept)]
    arguments += _SIGNALS[recipe.signals]
    run_program("netconvert", [*arguments, *_COMMON], subject=subject, folder=folder)


def generate_grid(grid: Grid, recipe: NetworkRecipe, folder: Path) -> None:
    arguments = [
        *("--grid", "--grid.x-number", str(grid.columns), "--grid.y-number", str(grid.rows)),
        *("--grid.length", str(grid.spacing), "--no-turnarounds"),
        *("--default.lanenumber", str(grid.lanes), "--default.speed", str(grid.speed)),
        *["--tls.guess", "--tls.guess.threshold", "0"] * (recipe.signals == "guess"),
        *["--lefthand"] * (recipe.driving_side == "left"),
    ]
    run_program("netgenerate", [*arguments, *_COMMON], subject="The grid", folder=folder)


def _crop(area: shapely.Polygon | None) -> list[str]:
    if area is None:
        return []
    corners = area.bounds if area.equals(area.envelope) else shapely.get_coordinates(area).ravel()
    return ["--keep-edges.in-geo-boundary=" + ",".join(f"{value:.7f}" for value in corners)]
