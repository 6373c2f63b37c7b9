"""From a network recipe to a SUMO network. Each result is cached under what went into it."""

import shutil
import tempfile
from pathlib import Path

import shapely

from sumo_vanet.common.digests import code_digest, digest_of
from sumo_vanet.common.errors import InputError, list_some
from sumo_vanet.common.progress import SILENT, Progress
from sumo_vanet.common.version import __version__
from sumo_vanet.files.locations import cache_folder
from sumo_vanet.files.xml import unpacked_blocks
from sumo_vanet.inputs.formats import detect_format
from sumo_vanet.inputs.landmarks import buildings_path, landmarks_path
from sumo_vanet.inputs.network_xml import read_network
from sumo_vanet.prepare import netconvert
from sumo_vanet.prepare.driving_side import keeps_left
from sumo_vanet.prepare.map_layers import write_map_layers
from sumo_vanet.prepare.osm_features import scan_osm
from sumo_vanet.scenario.schema import NetworkRecipe

_SOURCE = "source.xml"


def build_network(recipe: NetworkRecipe, progress: Progress = SILENT) -> Path:
    """Return the network's path. Its buildings and landmarks, if any, lie beside it.

    A SUMO network that the recipe does not change is returned as it is.
    """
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
        if area is None and not recipe.road_classes and recipe.signals == "map":
            return source
    if source is None and area is not None and not recipe.grid:
        from sumo_vanet.prepare.download import download_osm

        progress.stage("Downloading the map")
        source = download_osm(area, buildings=recipe.buildings, url=recipe.overpass_url)

    home = cache_folder() / "networks" / _fingerprint(recipe, source, area)
    if not (home / netconvert.NETWORK_FILE).exists():
        progress.stage("Importing the map")
        home.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=home.parent) as scratch:
            folder = Path(scratch, "network")
            folder.mkdir()
            if source is not None:
                _import_file(source, kind, recipe, area, folder)
            elif recipe.grid:
                netconvert.generate_grid(recipe.grid, recipe, folder)
            _publish(folder, home)
    return home / netconvert.NETWORK_FILE


def _area(recipe: NetworkRecipe, progress: Progress) -> shapely.Polygon | None:
    if recipe.place:
        from sumo_vanet.prepare.download import geocode

        progress.stage("Looking up the place")
        return geocode(recipe.place, recipe.nominatim_url)
    return shapely.box(*recipe.bbox) if recipe.bbox else None


def _check_network_options(source: Path, recipe: NetworkRecipe, area: shapely.Polygon | None) -> None:
    if area is None and recipe.driving_side is None:
        return
    network = read_network(source)
    if area is not None and network.projection is None:
        raise InputError(f"{source}: the network has no projection, so it cannot be cropped in degrees.")
    if recipe.driving_side and network.left_hand != (recipe.driving_side == "left"):
        raise InputError(
            f"{source}: a SUMO network keeps its driving side. Import the OSM map again instead."
        )


def _fingerprint(recipe: NetworkRecipe, source: Path | None, area: shapely.Polygon | None) -> str:
    options = recipe.model_dump_json(exclude={"file", "place", "overpass_url", "nominatim_url"})
    files = [source, buildings_path(source), landmarks_path(source)] if source else []
    code = __version__, code_digest(Path(__file__).parent)
    return digest_of(code, options, area and area.wkt, *filter(Path.is_file, files))


def _import_file(
    source: Path, kind: str, recipe: NetworkRecipe, area: shapely.Polygon | None, folder: Path
) -> None:
    subject = str(recipe.file or "The downloaded map")
    raw, network_path = folder / _SOURCE, folder / netconvert.NETWORK_FILE
    if kind == "pbf":
        from sumo_vanet.prepare.pbf import pbf_to_xml

        pbf_to_xml(source, raw.with_suffix(".osm"), area.bounds if area else None)
        raw.with_suffix(".osm").rename(raw)
    elif kind == "graphml":
        from sumo_vanet.prepare.graphml import graphml_to_osm

        graphml_to_osm(source, raw)
    else:
        with raw.open("wb") as file:
            file.writelines(unpacked_blocks(source))

    features = None if kind == "net" else scan_osm(source if kind == "osm" else raw)
    filters = [f"inside {recipe.place or ','.join(map(str, recipe.bbox or ()))}"] * (area is not None)
    filters += [f"of the classes {', '.join(recipe.road_classes or ())}"] * bool(recipe.road_classes)
    roadless = f"{subject}: the map has no roads for motor vehicles{''.join(f' {part}' for part in filters)}."
    if features is not None:
        wanted = netconvert.highway_values(recipe.road_classes or netconvert.DEFAULT_ROAD_CLASSES)
        if not features.ways_by_class.keys() & wanted:
            others = f" It has only: {list_some(features.ways_by_class, 8)}." * bool(features.ways_by_class)
            raise InputError(f"{roadless}{others} Choose another area or other --road-classes.")
        if recipe.driving_side is None and keeps_left(features.one_way_main_roads):
            recipe = recipe.model_copy(update={"driving_side": "left"})
    try:
        (netconvert.rework_network if features is None else netconvert.convert_osm)(
            _SOURCE, recipe, area, folder, subject
        )
        network = read_network(network_path)
    except InputError as error:
        if not any(words in str(error) for words in ("no roads", "No edges loaded", "No nodes loaded")):
            raise
        raise InputError(
            f"{roadless} Check that the area is west,south,east,north and lies on the map."
        ) from None

    raw.unlink()
    if features is not None:
        write_map_layers(network_path, network, features, buildings=recipe.buildings)
    else:
        # netconvert leaves a network's coordinates as they are, so its layers still fit.
        for layer in (buildings_path, landmarks_path):
            if layer(source).is_file():
                shutil.copyfile(layer(source), layer(network_path))


def _publish(folder: Path, home: Path) -> None:
    try:
        folder.rename(home)
    except OSError:
        # Another process built the same network first, or a damaged entry is in the way.
        if not (home / netconvert.NETWORK_FILE).exists():
            shutil.rmtree(home)
            folder.rename(home)
