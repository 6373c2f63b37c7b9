"""An RSU set-up for Veins, whose y axis points down and whose origin lies a margin outside the network."""

import json
import math
from pathlib import Path

import numpy as np

from sumo_vanet.files.atomic import write_text
from sumo_vanet.outputs.exports.source import Source

_MARGIN = 25
_NED = """import org.car2x.veins.nodes.RSU;
import org.car2x.veins.nodes.Scenario;

network PlannedRsus extends Scenario
{{
    submodules:
        rsu[{count}]: RSU;
}}
"""


def to_veins(source: Source, target: Path) -> None:
    plan = source.require_plan()
    west, south, east, north = source.require_network("Veins").boundary
    # Veins silently puts an RSU with a negative coordinate at random, so the margin grows to hold all.
    outside = np.max([(west, south) - plan.xy, plan.xy - (east, north)])
    margin = max(_MARGIN, math.ceil(outside) + 1)
    lines = [
        "# Include this at the end of omnetpp.ini, and run the configuration PlannedRsus.",
        "[Config PlannedRsus]",
        "network = PlannedRsus",
        f"*.manager.margin = {margin}",
        f"*.playgroundSizeX = {math.ceil(east - west) + 2 * margin}m",
        f"*.playgroundSizeY = {math.ceil(north - south) + 2 * margin}m",
    ]
    for index, rsu in enumerate(plan):
        lines += [
            # As JSON strings, names hold no line break and cannot end in a continuation.
            f"# {json.dumps(rsu.id)}, of type {json.dumps(rsu.type.name)}, "
            f"with a range of {rsu.type.range:g} m",
            f"*.rsu[{index}].mobility.x = {rsu.x - west + margin:.2f}",
            f"*.rsu[{index}].mobility.y = {north - rsu.y + margin:.2f}",
            f"*.rsu[{index}].mobility.z = 3",
        ]
    write_text(target / "rsus.ini", "\n".join(lines) + "\n")
    write_text(target / "PlannedRsus.ned", _NED.format(count=len(plan)))
