"""SUMO's files as Veins' launcher wants them: it copies each into one empty folder, and runs SUMO there."""

from pathlib import Path
from typing import NamedTuple

from sumo_vanet.common.progress import log
from sumo_vanet.files.atomic import copy_file, write_text
from sumo_vanet.files.locations import safe_name
from sumo_vanet.files.xml import document, element
from sumo_vanet.inputs.buildings import read_outlines
from sumo_vanet.inputs.landmarks import buildings_path
from sumo_vanet.inputs.sumocfg import SumoConfig, read_sumocfg
from sumo_vanet.outputs.exports.source import Source
from sumo_vanet.outputs.run_folder import BUILDINGS
from sumo_vanet.roads.outlines import as_one_ring, as_shape
from sumo_vanet.toolchain.options import sumo_options

LAUNCH_FILE = "planned.launchd.xml"
#: A type of our own, so that Veins takes neither roofs nor second copies from the scenario's other shapes.
OBSTACLE = "building.walled"

_CONFIG_FILE, _BUILDINGS_FILE = "planned.sumo.cfg", "planned.poly.xml"
_DEFAULT_SEED = 23423
# How a run's copy of an input names an output.
_IN_OUTPUT_FOLDER = b'"../output/'


class Launched(NamedTuple):
    begin: float
    step_length: float
    seed: int
    has_buildings: bool


def write_launch(source: Source, target: Path) -> Launched:
    config = (
        read_sumocfg(source.config_file, without="gui-settings-file") if source.config_file else SumoConfig()
    )
    inputs = {option: list(paths) for option, paths in config.inputs.items()}
    if source.network_file:
        inputs["net-file"] = [source.network_file]
    if not source.config_file:
        log.warning(
            "%s holds no traffic. Name your routes in %s and %s.", source.folder, _CONFIG_FILE, LAUNCH_FILE
        )
    elif source.summary.get("steered"):
        log.warning("Controllers steered this run's vehicles. In Veins they drive their own routes.")

    names = {option: [safe_name(path.name) for path in paths] for option, paths in inputs.items()}
    # Inputs name further files, which the run keeps beside them.
    beside = [path for first in config.inputs.get("net-file", ()) for path in first.parent.iterdir()]
    copied = {safe_name(path.name): path for path in (*sorted(beside), *inputs["net-file"]) if path.is_file()}
    for name, path in copied.items():
        if path in inputs["net-file"]:
            copy_file(path, target / name)
        else:
            (target / name).write_bytes(path.read_bytes().replace(_IN_OUTPUT_FOLDER, b'"output-'))
    if buildings := _buildings(source, inputs):
        write_text(target / _BUILDINGS_FILE, document("additional", buildings))
        names.setdefault("additional-files", []).append(_BUILDINGS_FILE)

    values = {option: ",".join(listed) for option, listed in names.items() if listed}
    values |= {key: value for key, value in config.options.items() if not sumo_options()[key].writes_files}
    options = "".join(element(key, {"value": value}) for key, value in values.items())
    write_text(target / _CONFIG_FILE, document("configuration", options))
    copies = [element("copy", {"file": name}) for name in [*copied, *[_BUILDINGS_FILE] * bool(buildings)]]
    copies.append(element("copy", {"file": _CONFIG_FILE, "type": "config"}))
    write_text(target / LAUNCH_FILE, document("launch", "".join(copies)))
    seed = int(config.options.get("seed", _DEFAULT_SEED))
    return Launched(config.time("begin") or 0.0, config.step_length, seed, bool(buildings))


def _buildings(source: Source, inputs: dict[str, list[Path]]) -> str:
    """Return the outlines that the run's radio model used, or else those of its map and additional files."""
    projection = source.require_network("Veins").projection
    used = source.folder / BUILDINGS
    files = (
        [used]
        if used.is_file()
        else [*inputs.get("additional-files", ()), buildings_path(inputs["net-file"][0])]
    )
    polygons = read_outlines([path for path in files if path.is_file()], projection)
    return "".join(
        element("poly", {"id": f"walled{index}", "type": OBSTACLE, "color": "gray", "shape": as_shape(ring)})
        for index, ring in enumerate(map(as_one_ring, polygons))
    )
