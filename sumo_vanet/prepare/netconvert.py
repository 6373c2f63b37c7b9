"""The calls to netconvert and netgenerate."""

import shutil
from pathlib import Path

import shapely

from sumo_vanet.common.errors import InputError
from sumo_vanet.files.atomic import write_text
from sumo_vanet.files.xml import document, element
from sumo_vanet.scenario.schema import ROAD_CLASSES, Grid, NetworkRecipe
from sumo_vanet.toolchain.programs import run_program, sumo_home

NETWORK_FILE = "network.net.xml"

# Driveways and car parks would double the network and carry none of the generated traffic.
DEFAULT_ROAD_CLASSES = tuple(name for name in ROAD_CLASSES if name != "service")

_COMMON = ("--output-file", NETWORK_FILE, "--no-warnings", "--tls.default-type", "actuated")
# A command line holds 32,767 characters on Windows.
_MOST_CORNERS = 1000
_RAILS = ("tram", "light_rail", "subway", "rail", "preserved", "highspeed")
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
    source: str, recipe: NetworkRecipe, area: shapely.Geometry | None, folder: Path, subject: str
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
    # A street with rails in it gets the higher of the two types' speeds, which must be the street's.
    types += [element("type", {"id": f"railway.{name}", "speed": 1}) for name in _RAILS]
    write_text(folder / "classes.typ.xml", document("types", "".join(types)))
    # SUMO's base types assume country speeds where a road has no `maxspeed`.
    type_files = ["osmNetconvert.typ.xml", "osmNetconvertUrbanDe.typ.xml", "classes.typ.xml"]
    for name in type_files[:2]:
        # SUMO would split its own folder's path at a comma.
        shutil.copyfile(typemaps / name, folder / name)
    arguments = [
        *("--osm-files", source, "--type-files", ",".join(type_files)),
        *("--keep-edges.by-vclass", "passenger,bus", "--remove-edges.by-type", "highway.construction"),
        *("--geometry.remove", "--ramps.guess", "--junctions.join", "--osm.turn-lanes"),
        *("--no-turnarounds.except-deadend", "--output.street-names", "--output.original-names"),
        *("--xml-validation", "never"),
        *["--tls.guess-signals", "--tls.discard-simple", "--tls.join"] * (recipe.signals != "none"),
        *_SIGNALS[recipe.signals],
        *_crop(area),
        *["--lefthand"] * (recipe.driving_side == "left"),
    ]
    run_program("netconvert", [*arguments, *_COMMON], subject=subject, folder=folder)


def rework_network(source: str, edges: list[str] | None, signals: str, folder: Path, subject: str) -> None:
    """Re-signal the SUMO network named `source` in `folder`, and keep only these `edges` of it."""
    if edges == []:
        raise InputError(f"{subject}: no roads are left.")
    arguments = ["--sumo-net-file", source, "--xml-validation", "never", *_SIGNALS[signals]]
    if edges is not None:
        write_text(folder / "edges.txt", "\n".join(edges) + "\n")
        arguments += ["--keep-edges.input-file", "edges.txt"]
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


def is_one_ring(area: shapely.Geometry) -> bool:
    """Tell whether `convert_osm` crops to `area` itself, rather than to the box around it."""
    return area.geom_type == "Polygon" and not area.interiors and len(area.exterior.coords) <= _MOST_CORNERS


def _crop(area: shapely.Geometry | None) -> list[str]:
    if area is None:
        return []
    by_corners = is_one_ring(area) and not area.equals(area.envelope)
    corners = shapely.get_coordinates(area).ravel() if by_corners else area.bounds
    return ["--keep-edges.in-geo-boundary=" + ",".join(f"{value:.7f}" for value in corners)]
