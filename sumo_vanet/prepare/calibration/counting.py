"""Driving a demand in plain SUMO, and counting."""

import tempfile
from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sumo_vanet.common.arrays import Floats
from sumo_vanet.files.atomic import write_text
from sumo_vanet.files.xml import Attributes, document, element, scan_xml
from sumo_vanet.inputs.sumocfg import SumoConfig, parse_time
from sumo_vanet.prepare.calibration.bottlenecks import OUTSIDE, Passage
from sumo_vanet.prepare.route_file import Vehicles, write_routes
from sumo_vanet.prepare.staging import Stage, write_sumocfg
from sumo_vanet.roads.network import Network
from sumo_vanet.scenario.demand import VehicleType
from sumo_vanet.toolchain.options import sumo_options
from sumo_vanet.toolchain.programs import run_program

_OUTPUTS = (
    *("--no-step-log", "--no-warnings", "--vehroute-output", "driven.xml"),
    *("--vehroute-output.exit-times", "--vehroute-output.write-unfinished"),
)


class Counted(NamedTuple):
    """`flows` has a row for each interval and a column for each edge, in veh/h."""

    flows: Floats
    passages: list[Passage]
    inserted: int
    teleported: int


def count_traffic(
    config: SumoConfig, types: Mapping[str, VehicleType], vehicles: Vehicles, network: Network, bounds: Floats
) -> Counted:
    """`config` has the network, and whatever else the traffic will later run with."""
    options = {name: value for name, value in config.options.items() if not sumo_options()[name].writes_files}
    options |= {"begin": f"{bounds[0]:.3f}", "end": f"{bounds[-1]:.3f}"}
    inputs = {name: paths for name, paths in config.inputs.items() if name != "gui-settings-file"}
    index = {name: edge for edge, name in enumerate(network.edge_ids)}
    passed = np.zeros((len(bounds) - 1, len(index)))
    interval, totals = 0, {"inserted": 0, "teleported": 0}

    def note(tag: str, attributes: Attributes) -> None:
        nonlocal interval
        if tag == "interval":
            interval = int(attributes["id"].rpartition(".")[2])
        elif tag == "edge":
            totals["inserted"] += int(attributes["departed"])
            totals["teleported"] += int(attributes.get("teleported", 0))
            if (edge := index.get(attributes["id"])) is not None:
                passed[interval, edge] = int(attributes["entered"]) + int(attributes["departed"])

    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        staged = Stage(folder).adopt(SumoConfig(options, inputs))
        write_routes(folder / "trial.rou.xml", types, [vehicles])
        detectors = (
            element(
                "edgeData",
                {
                    "id": f"vanet.{number}",
                    "file": "counts.xml",
                    "begin": begin,
                    "end": end,
                    "excludeEmpty": "true",
                },
            )
            for number, (begin, end) in enumerate(pairwise(bounds))
        )
        write_text(folder / "counting.xml", document("additional", "".join(detectors)))
        additional = {
            "additional-files": (*staged.inputs.get("additional-files", ()), folder / "counting.xml")
        }
        write_sumocfg(
            folder / "run.sumocfg", SumoConfig(staged.options, {**staged.inputs, **additional}), folder
        )
        run_program(
            "sumo",
            ["-c", "run.sumocfg", "-r", "trial.rou.xml", *_OUTPUTS],
            subject="The fitted demand",
            folder=folder,
        )
        scan_xml(folder / "counts.xml", "counts", note)
        passages = _passages(folder / "driven.xml", vehicles, index, bounds[-1])
    return Counted(passed * 3600 / np.diff(bounds)[:, None], passages, **totals)


def _passages(path: Path, vehicles: Vehicles, index: Mapping[str, int], end: float) -> list[Passage]:
    passages: list[Passage] = []
    entered: dict[int, float] = {}
    time = 0.0

    def note(tag: str, attributes: Attributes) -> None:
        nonlocal time
        if tag == "vehicle":
            time = entered[int(attributes["id"])] = parse_time(attributes["depart"], "depart")
        elif tag == "route" and "exitTimes" in attributes:
            gates = pairwise(index[name] for name in attributes["edges"].split())
            for gate, text in zip(gates, attributes["exitTimes"].split(), strict=False):
                through = not text.startswith("-")
                left = parse_time(text, "exitTimes") if through else end
                passages.append(Passage(gate, time, left - time, through))
                time = left

    scan_xml(path, "routes", note)
    for number, (due, route) in enumerate(zip(vehicles.departures.tolist(), vehicles.routes, strict=True)):
        gate = OUTSIDE, index[route.partition(" ")[0]]
        passages.append(Passage(gate, due, entered.get(number, end) - due, number in entered))
    return passages
