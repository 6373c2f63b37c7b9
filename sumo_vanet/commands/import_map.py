"""`import`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from sumo_vanet.commands.shared.outcome import Outcome
from sumo_vanet.common.progress import SILENT, Progress, collect_warnings
from sumo_vanet.files.atomic import copy_file
from sumo_vanet.files.locations import require_free, safe_name, unused_folder
from sumo_vanet.files.xml import scan_xml
from sumo_vanet.inputs.landmarks import buildings_path, landmarks_path
from sumo_vanet.inputs.network_xml import read_network
from sumo_vanet.inputs.scenario_file import file_stem
from sumo_vanet.prepare.maps import build_and_report
from sumo_vanet.roads.segmentation import segment_network
from sumo_vanet.scenario.schema import NetworkRecipe
from sumo_vanet.scenario.validation import validate


def xml_target(out: Path | str | None, name: str, ending: str) -> Path:
    """`out` is a folder, unless it is named like an XML file."""
    if out and Path(out).suffix == ".xml":
        return Path(out)
    return Path(out or unused_folder(name), safe_name(name) + ending)


def import_map(
    source: Path | str | None = None,
    *,
    place: str | None = None,
    bbox: Sequence[float] | str | None = None,
    road_classes: Sequence[str] | str | None = None,
    driving_side: str | None = None,
    signals: str = "map",
    buildings: bool = True,
    overpass_url: str | None = None,
    nominatim_url: str | None = None,
    out: Path | str | None = None,
    overwrite: bool = False,
    progress: Progress = SILENT,
) -> Outcome:
    """Make a SUMO network of a map file, or of a `place` or `bbox` by download.

    Parameters
    ----------
    source
        OSM (XML, JSON, GeoJSON, PBF, OPL or o5m), a graph that osmnx saved, or a SUMO network.
        `place` or `bbox` crops it.
    bbox
        West, south, east and north, in degrees.
    signals
        `map` keeps the map's, `guess` adds them at large junctions, `rebuild` gives a SUMO network's new
        timings, and `none` removes them.
    out
        A folder, or the network's own path. Buildings and landmarks are written beside the network.
    """
    options: dict[str, Any] = {
        "file": source,
        "place": place,
        "bbox": bbox,
        "road_classes": road_classes,
        "driving_side": driving_side,
    }
    options |= {
        "signals": signals,
        "buildings": buildings,
        "overpass_url": overpass_url,
        "nominatim_url": nominatim_url,
    }
    recipe = validate(NetworkRecipe, options)
    target = xml_target(
        out, file_stem(Path(source)) if source else (place or "map").partition(",")[0], ".net.xml"
    )
    outputs = [target, buildings_path(target), landmarks_path(target)]
    require_free(outputs, overwrite=overwrite, inputs=[Path(source)] if source else [])

    with collect_warnings() as warnings:
        built, left_out = build_and_report(recipe, progress)
        summary = segment_network(read_network(built)).summary()
    layers = [buildings_path(built) if buildings else None, landmarks_path(built)]
    for made, output in zip([built, *layers], outputs, strict=True):
        if made and made.is_file():
            copy_file(made, output)
        else:
            # A layer left from the replaced network would be taken for this one's.
            output.unlink(missing_ok=True)
    summary |= {"buildings": _count_buildings(buildings_path(target)), "roads_left_out": left_out}
    return Outcome(summary | {"warnings": warnings}, target)


def _count_buildings(path: Path) -> int:
    kinds: list[str] = []
    if path.exists():
        scan_xml(path, "buildings", lambda _, attributes: kinds.append(attributes.get("type", "")))
    return sum(kind.startswith("building") for kind in kinds)
