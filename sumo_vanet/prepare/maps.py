"""From a network recipe to a SUMO network. Each result is cached under what went into it."""

import json
import shutil
import tempfile
from pathlib import Path
from typing import NamedTuple

import shapely

from sumo_vanet.common.digests import code_digest, digest_of
from sumo_vanet.common.errors import InputError
from sumo_vanet.common.progress import SILENT, Progress, log
from sumo_vanet.common.version import __version__
from sumo_vanet.files.atomic import write_json
from sumo_vanet.files.locations import cache_entry
from sumo_vanet.inputs.formats import detect_format
from sumo_vanet.inputs.landmarks import buildings_path, landmarks_path
from sumo_vanet.inputs.location import warn_of_location
from sumo_vanet.inputs.network_xml import read_network
from sumo_vanet.prepare import netconvert
from sumo_vanet.prepare.importing import ImportReport, import_network, import_osm
from sumo_vanet.scenario.schema import NetworkRecipe
from sumo_vanet.toolchain.programs import sumo_identity

_REPORT = "report.json"


class BuiltNetwork(NamedTuple):
    """`left_out` counts the map's roads that are not in the network, by reason."""

    path: Path
    left_out: dict[str, int]


def build_network(recipe: NetworkRecipe, progress: Progress = SILENT) -> Path:
    """Return the network's path. Its buildings and landmarks, if any, lie beside it.

    A SUMO network that the recipe does not change is returned as it is.
    """
    return build_and_report(recipe, progress).path


def build_and_report(recipe: NetworkRecipe, progress: Progress = SILENT) -> BuiltNetwork:
    """Build the network, and warn of what the import lost, whether it ran now or earlier."""
    if not (recipe.file or recipe.place or recipe.bbox or recipe.grid):
        raise InputError(
            "No map was given. Name a map file, a --place or a --bbox (in a scenario: [network])."
        )
    kind = detect_format(recipe.file) if recipe.file else "osm"
    if kind == "sumocfg":
        raise InputError(
            f"{recipe.file}: this is a SUMO configuration, not a map. Pass it to `run` or `survey`."
        )
    area = _area(recipe, progress)
    source = recipe.file
    if source and kind == "net":
        _check_network_options(source, recipe, area)
        warn_of_location(source)
        if area is None and not recipe.road_classes and recipe.signals == "map" and _sumo_reads(source):
            return BuiltNetwork(source, {})
    if source is None and area is not None and not recipe.grid:
        from sumo_vanet.prepare.download import download_osm

        progress.stage("Downloading the map")
        source = download_osm(area, buildings=recipe.buildings, url=recipe.overpass_url)

    home = cache_entry("networks", _fingerprint(recipe, source, area))
    subject = str(recipe.file or "The downloaded map")
    if not _is_complete(home):
        progress.stage("Importing the map")
        home.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=home.parent) as scratch:
            folder = Path(scratch, "network")
            folder.mkdir()
            report = ImportReport([], {})
            if source is not None:
                report = (import_network if kind == "net" else import_osm)(
                    source, recipe, area, folder, subject
                )
            elif recipe.grid:
                netconvert.generate_grid(recipe.grid, recipe, folder)
            write_json(folder / _REPORT, report._asdict())
            _publish(folder, home)
    report = ImportReport(**json.loads((home / _REPORT).read_text(encoding="utf-8")))
    for warning in report.warnings:
        log.warning("%s: %s", subject, warning)
    return BuiltNetwork(home / netconvert.NETWORK_FILE, report.left_out)


def _sumo_reads(network: Path) -> bool:
    with network.open("rb") as file:
        return file.read(3) != b"BZh"


def _is_complete(home: Path) -> bool:
    return (home / netconvert.NETWORK_FILE).exists() and (home / _REPORT).exists()


def _area(recipe: NetworkRecipe, progress: Progress) -> shapely.Geometry | None:
    if recipe.place:
        from sumo_vanet.prepare.download import geocode

        progress.stage("Looking up the place")
        return geocode(recipe.place, recipe.nominatim_url)
    return shapely.box(*recipe.bbox) if recipe.bbox else None


def _check_network_options(source: Path, recipe: NetworkRecipe, area: shapely.Geometry | None) -> None:
    if area is None and recipe.driving_side is None:
        return
    network = read_network(source)
    if area is not None and network.projection is None:
        raise InputError(f"{source}: the network has no projection, so it cannot be cropped in degrees.")
    if recipe.driving_side and network.left_hand != (recipe.driving_side == "left"):
        raise InputError(
            f"{source}: a SUMO network keeps its driving side. Import the OSM map again instead."
        )


def _fingerprint(recipe: NetworkRecipe, source: Path | None, area: shapely.Geometry | None) -> str:
    options = recipe.model_dump_json(exclude={"file", "place", "overpass_url", "nominatim_url"})
    files = [source, buildings_path(source), landmarks_path(source)] if source else []
    code = __version__, code_digest(), sumo_identity()
    return digest_of(code, options, area and area.wkt, *filter(Path.is_file, files))


def _publish(folder: Path, home: Path) -> None:
    try:
        folder.rename(home)
    except OSError:
        # Another process built the same network first, or a damaged entry is in the way.
        if not _is_complete(home):
            shutil.rmtree(home)
            folder.rename(home)
