"""Driving a demand in plain SUMO, and counting."""

import re
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sumo_vanet.common.arrays import Floats
from sumo_vanet.common.progress import SILENT, Progress
from sumo_vanet.files.atomic import write_text
from sumo_vanet.files.xml import Attributes, document, element, scan_xml
from sumo_vanet.inputs.sumocfg import SumoConfig, parse_time
from sumo_vanet.prepare.route_file import Vehicles, write_routes
from sumo_vanet.prepare.staging import Stage, write_sumocfg
from sumo_vanet.roads.network import Network
from sumo_vanet.roads.turns import OUTSIDE
from sumo_vanet.scenario.demand import VehicleType
from sumo_vanet.toolchain.options import sumo_options
from sumo_vanet.toolchain.programs import run_program

_OUTPUTS = (
    *("--no-step-log", "--no-warnings", "--vehroute-output", "driven.xml"),
    *("--vehroute-output.exit-times", "--vehroute-output.write-unfinished"),
    *("--summary-output", "clock.xml", "--summary-output.period", "10"),
)


class Passage(NamedTuple):
    """A vehicle `reached` a turn's first edge, and took `seconds` to get through, or until the end."""

    turn: tuple[int, int]
    reached: float
    seconds: float
    through: bool


class Driven(NamedTuple):
    """`flows` has a row for each interval and a column for each edge, in veh/h.

    `arrivals` has each vehicle's, or NaN.
    """

    flows: Floats
    passages: list[Passage]
    arrivals: Floats
    inserted: int
    teleported: int


def drive(
    config: SumoConfig,
    types: Mapping[str, VehicleType],
    vehicles: Vehicles,
    network: Network,
    bounds: Floats,
    progress: Progress = SILENT,
    signals: str = "",
) -> Driven:
    """`config` has the network, and whatever else the traffic will later run with.

    `signals` is the text of a further additional file.
    """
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
        write_routes(folder / "trial.rou.xml", types, network.edge_ids, [vehicles])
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
        own = [folder / "counting.xml"]
        if signals:
            own.append(folder / "signals.xml")
            write_text(own[-1], signals)
        additional = {"additional-files": (*staged.inputs.get("additional-files", ()), *own)}
        write_sumocfg(
            folder / "run.sumocfg", SumoConfig(staged.options, {**staged.inputs, **additional}), folder
        )
        run_program(
            "sumo",
            ["-c", "run.sumocfg", "-r", "trial.rou.xml", *_OUTPUTS],
            subject="The trial of the demand",
            folder=folder,
            meanwhile=lambda: progress.advance(max(_clock(folder / "clock.xml") - bounds[0], 0)),
        )
        scan_xml(folder / "counts.xml", "counts", note)
        passages, arrivals = _passages(folder / "driven.xml", vehicles, index, bounds[-1])
    return Driven(passed * 3600 / np.diff(bounds)[:, None], passages, arrivals, **totals)


def _clock(summary: Path) -> float:
    """Return the last time that SUMO has written."""
    with suppress(OSError, IndexError, ValueError), summary.open("rb") as file:
        file.seek(max(summary.stat().st_size - 1000, 0))
        return float(re.findall(rb'<step time="([^"]+)"', file.read())[-1])
    return 0.0


def _passages(
    path: Path, vehicles: Vehicles, index: Mapping[str, int], end: float
) -> tuple[list[Passage], Floats]:
    passages: list[Passage] = []
    entered: dict[int, float] = {}
    arrivals, time, is_ours = np.full(len(vehicles.routes), np.nan), 0.0, False

    def note(tag: str, attributes: Attributes) -> None:
        nonlocal time, is_ours
        if tag == "vehicle":
            # Additional files may bring vehicles of their own, on roads that are none of ours.
            name = attributes["id"]
            if is_ours := name.isdecimal() and int(name) < len(arrivals):
                time = entered[int(name)] = parse_time(attributes["depart"], "depart")
                arrivals[int(name)] = (
                    parse_time(attributes["arrival"], "") if "arrival" in attributes else np.nan
                )
        elif tag == "route" and is_ours and "exitTimes" in attributes:
            turns = pairwise(index[name] for name in attributes["edges"].split())
            for turn, text in zip(turns, attributes["exitTimes"].split(), strict=False):
                through = not text.startswith("-")
                left = parse_time(text, "exitTimes") if through else end
                passages.append(Passage(turn, time, left - time, through))
                time = left

    scan_xml(path, "routes", note)
    for number, (due, route) in enumerate(zip(vehicles.departures.tolist(), vehicles.routes, strict=True)):
        turn = OUTSIDE, route[0]
        passages.append(Passage(turn, due, entered.get(number, end) - due, number in entered))
    return passages, arrivals
