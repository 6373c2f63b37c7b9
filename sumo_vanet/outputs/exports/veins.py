"""A scenario for Veins, whose y axis points down and whose origin lies a margin outside the network."""

import json
import math
from pathlib import Path

import numpy as np
import shapely

from sumo_vanet.common.arrays import Floats
from sumo_vanet.common.progress import log
from sumo_vanet.files.atomic import write_text
from sumo_vanet.files.xml import document, element
from sumo_vanet.outputs.exports.source import Source
from sumo_vanet.outputs.exports.veins_launch import LAUNCH_FILE, OBSTACLE, Launched, write_launch
from sumo_vanet.roads.network import Network
from sumo_vanet.scenario.schema import Radio

_MARGIN = 25
_MODELS_FILE = "planned.models.xml"
_NED = """import org.car2x.veins.nodes.RSU;
import org.car2x.veins.nodes.Scenario;

network PlannedRsus extends Scenario
{{
    submodules:
        rsu[{count}]: RSU;
}}
"""


def to_veins(source: Source, target: Path) -> None:
    plan, network, xy = source.require_plan(), source.require_network("Veins"), source.plan.xy
    if source.projection and network.projection:
        xy = network.projection.from_other(source.projection, xy)
    launched = write_launch(source, target)
    west, south, east, north = network.boundary
    margin = _margin(network, xy)
    lines = [
        "# With these files in Veins' examples/veins: ./run -f omnetpp.ini -f rsus.ini -c PlannedRsus",
        "[Config PlannedRsus]",
        "network = PlannedRsus",
        *_manager(source, launched),
        f"*.manager.margin = {margin}",
        f"*.playgroundSizeX = {math.ceil(east - west) + 2 * margin}m",
        f"*.playgroundSizeY = {math.ceil(north - south) + 2 * margin}m",
        f'*.obstacles.obstacles = xmldoc("{_MODELS_FILE}", "//obstacles")'
        if launched.has_buildings
        else '*.obstacles.obstacles = xml("<obstacles/>")',
        f'*.**.nic.phy80211p.analogueModels = xmldoc("{_MODELS_FILE}")',
    ]
    for index, (rsu, (x, y)) in enumerate(zip(plan, xy.tolist(), strict=True)):
        lines += [
            # As JSON strings, names hold no line break and cannot end in a continuation.
            f"# {json.dumps(rsu.id)}, of type {json.dumps(rsu.type.name)}, "
            f"with a range of {rsu.type.range:g} m",
            f"*.rsu[{index}].mobility.x = {x - west + margin:.2f}",
            f"*.rsu[{index}].mobility.y = {north - y + margin:.2f}",
            f"*.rsu[{index}].mobility.z = 3",
        ]
    write_text(target / "rsus.ini", "\n".join(lines) + "\n")
    write_text(target / "PlannedRsus.ned", _NED.format(count=len(plan)))
    write_text(target / _MODELS_FILE, _analogue_models(source, has_buildings=launched.has_buildings))
    log.warning("Veins 5.3.1 accepts TraCI versions 15 to 21, and SUMO 1.28 speaks 22. Launch an older SUMO.")


def _margin(network: Network, rsus: Floats) -> int:
    """Veins stops at a vehicle outside its playground, and puts an RSU there at random, so all must fit."""
    west, south, east, north = network.boundary
    roads = np.vstack([shapely.get_coordinates(network.edge_lines), network.edge_entries, network.edge_exits])
    # A road's line is its middle or its side, and its lanes lie beside that.
    needed = [
        np.max([(west, south) - xy, xy - (east, north)]) + room
        for xy, room in ((rsus, 1), (roads, _MARGIN / 2))
    ]
    return max(_MARGIN, math.ceil(max(needed)))


def _manager(source: Source, launched: Launched) -> list[str]:
    """Override what Veins' example says of its own traffic: its files, its span, an accident and signals."""
    end = source.summary.get("timeline", {}).get("end")
    return [
        *([f"sim-time-limit = {end:.3f}s"] if end else []),
        f'*.manager.launchConfig = xmldoc("{LAUNCH_FILE}")',
        f"*.manager.seed = {launched.seed}",
        f"*.manager.updateInterval = {launched.step_length:.3f}s",
        f"*.manager.firstStepAt = {launched.begin + launched.step_length:.3f}s",
        "*.manager.autoShutdown = false",
        '*.manager.trafficLightModuleType = ""',
        "*.node[*].veinsmobility.accidentCount = 0",
    ]


def _analogue_models(source: Source, *, has_buildings: bool) -> str:
    """Veins stops at the first packet if it is to shadow by obstacles and has none."""
    radio = Radio().model_dump() | source.summary.get("scenario", {}).get("radio", {})
    exponent = element("parameter", {"name": "alpha", "type": "double", "value": radio["exponent"]})
    models = element("AnalogueModel", {"type": "SimplePathlossModel", "thresholding": "true"}, exponent)
    if has_buildings:
        losses = {"id": OBSTACLE, "db-per-cut": radio["wall_loss"], "db-per-meter": radio["depth_loss"]}
        obstacles = element("obstacles", {}, element("type", losses))
        shadowing = {"type": "SimpleObstacleShadowing", "thresholding": "true"}
        models += element("AnalogueModel", shadowing, obstacles)
    return document("root", element("AnalogueModels", {}, models))
