"""From a map file to a network and its layers in a folder."""

import shutil
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import shapely

from sumo_vanet.common.errors import InputError, list_some
from sumo_vanet.files.xml import unpacked_blocks
from sumo_vanet.inputs.landmarks import buildings_path, landmarks_path
from sumo_vanet.inputs.network_xml import read_network
from sumo_vanet.inputs.osm.elements import OsmMap
from sumo_vanet.inputs.osm.reading import overpass_errors
from sumo_vanet.prepare import netconvert
from sumo_vanet.prepare.cropping import chosen_edges
from sumo_vanet.prepare.driving_side import keeps_left
from sumo_vanet.prepare.losses import OUTSIDE, loss_warning, roads_left_out, ways_in
from sumo_vanet.prepare.map_layers import write_map_layers
from sumo_vanet.prepare.osm_features import scan_osm
from sumo_vanet.prepare.osm_source import write_osm_source
from sumo_vanet.scenario.schema import NetworkRecipe

_SOURCE = "source.xml"
# Degrees read around a crop, so that a road which leaves it still ends at its next junction.
_MARGIN = 0.02


class ImportReport(NamedTuple):
    """`warnings` follow the map's name. `left_out` counts its roads by reason."""

    warnings: list[str]
    left_out: dict[str, int]


def import_osm(
    source: Path, recipe: NetworkRecipe, area: shapely.Geometry | None, folder: Path, subject: str
) -> ImportReport:
    bounds = None if area is None else area.envelope.buffer(_MARGIN, join_style="mitre").bounds
    features, network_path = scan_osm(source, bounds), folder / netconvert.NETWORK_FILE
    osm, classes = features.osm, recipe.road_classes or netconvert.DEFAULT_ROAD_CLASSES
    _require_roads(osm, classes, _roadless(recipe, subject), subject)
    if recipe.driving_side is None and keeps_left(features.one_way_main_roads):
        recipe = recipe.model_copy(update={"driving_side": "left"})
    origins = write_osm_source(osm, folder / _SOURCE)
    with _needing_roads(recipe, subject):
        netconvert.convert_osm(_SOURCE, recipe, area, folder, subject)
        network = read_network(network_path)
        if area is not None and not netconvert.is_one_ring(area):
            network_path.replace(folder / _SOURCE)
            edges = chosen_edges(folder / _SOURCE, network.projection, area, None)
            netconvert.rework_network(_SOURCE, edges, "map", folder, subject)
            network = read_network(network_path)
    (folder / _SOURCE).unlink()
    write_map_layers(network_path, network, features, buildings=recipe.buildings)

    imported = {origins[way] for way in ways_in(network_path) & origins.keys()}
    reasons = roads_left_out(osm, imported, network, classes, area)
    warnings = [*osm.notes, *filter(None, [loss_warning(osm, reasons)])]
    if errors := overpass_errors(osm):
        warnings.insert(0, f"the map is incomplete, so download it again. Overpass says: {errors}.")
    # How much was read outside the area depends on the file's form.
    return ImportReport(warnings, {why: len(ways) for why, ways in reasons.items() if why != OUTSIDE})


def import_network(
    source: Path, recipe: NetworkRecipe, area: shapely.Geometry | None, folder: Path, subject: str
) -> ImportReport:
    network_path = folder / netconvert.NETWORK_FILE
    with (folder / _SOURCE).open("wb") as file:
        file.writelines(unpacked_blocks(source))
    with _needing_roads(recipe, subject):
        edges = None
        if area is not None or recipe.road_classes:
            projection = None if area is None else read_network(source).projection
            edges = chosen_edges(source, projection, area, recipe.road_classes)
        netconvert.rework_network(_SOURCE, edges, recipe.signals, folder, subject)
        read_network(network_path)
    (folder / _SOURCE).unlink()
    # netconvert leaves a network's coordinates as they are, so its layers still fit.
    for layer in (buildings_path, landmarks_path):
        if layer(source).is_file():
            shutil.copyfile(layer(source), layer(network_path))
    return ImportReport([], {})


def _roadless(recipe: NetworkRecipe, subject: str) -> str:
    inside = f" inside {recipe.place or ','.join(map(str, recipe.bbox or ()))}"
    classes = f" of the classes {', '.join(recipe.road_classes or ())}"
    filters = inside * bool(recipe.place or recipe.bbox) + classes * bool(recipe.road_classes)
    return f"{subject}: the map has no roads for motor vehicles{filters}."


@contextmanager
def _needing_roads(recipe: NetworkRecipe, subject: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if not any(words in str(error) for words in ("no roads", "No edges loaded", "No nodes loaded")):
            raise
        if recipe.place or recipe.bbox:
            remedy = "Check that the area is west,south,east,north and lies on the map."
        else:
            remedy = "Those that it has are closed to them, or of other classes."
        raise InputError(f"{_roadless(recipe, subject)} {remedy}") from None


def _require_roads(osm: OsmMap, classes: tuple[str, ...], roadless: str, subject: str) -> None:
    wanted = netconvert.highway_values(classes)
    drawn = Counter(way.tags.get("highway") for way in osm.ways.values() if osm.stretches(way))
    if drawn.keys() & wanted:
        return
    if errors := overpass_errors(osm):
        raise InputError(f"{roadless} Overpass says: {errors}.")
    query = "From Overpass, ask for `(._;>;); out body;` or `out geom;`."
    if osm.ways and (not drawn or any(way.tags.get("highway") in wanted for way in osm.ways.values())):
        raise InputError(f"{subject}: the map has ways but none of their nodes. Export it with both. {query}")
    if drawn and not any(way.tags for way in osm.ways.values()):
        raise InputError(f"{roadless} Its ways have no tags. {query}")
    others = [name for name in drawn if name]
    has_only = f" It has only: {list_some(others, 8)}." * bool(others)
    raise InputError(f"{roadless}{has_only} Choose another area or other --road-classes.")
