"""The call to duarouter."""

import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from sumo_vanet.common.arrays import Ints
from sumo_vanet.files.atomic import write_text
from sumo_vanet.files.xml import Attributes, document, element, scan_xml
from sumo_vanet.roads.network import Network
from sumo_vanet.toolchain.programs import run_program

# Below this many trips, building a contraction hierarchy costs more than it saves.
_TRIPS_WORTH_A_HIERARCHY = 300


def _algorithm_options(network: Network, trips: int) -> tuple[str, ...]:
    """Weigh A*, which costs trips times edges, against building a contraction hierarchy.

    A hierarchy was measured to cost the square of (edges times the share of junctions that are crossroads).
    That is seconds in a European city, and many minutes in a large grid.
    """
    if trips <= _TRIPS_WORTH_A_HIERARCHY:
        return "--routing-algorithm", "astar"
    crossroads = (np.bincount(network.edge_nodes[:, 0]) >= 4).mean()
    if trips <= crossroads**2 * len(network.edge_ids):
        return "--routing-algorithm", "astar", "--routing-threads", "2"
    return "--routing-algorithm", "CHWrapper"


def route_trips(
    network_path: Path, network: Network, ends: Ints, classes: Sequence[str]
) -> list[Sequence[int]]:
    """Return the edges of the fastest route between each pair of edges, for that trip's vehicle class."""
    # duarouter builds a hierarchy for each class, so classes that may use the same roads route as one.
    by_roads: dict[bytes, str] = {}
    stand_in = {
        name: by_roads.setdefault(
            network.edges_open_to(name).tobytes() + network.turns_open_to(name).tobytes(), name
        )
        for name in sorted(set(classes), key=lambda name: (name != "passenger", name))
    }
    types = [element("vType", {"id": name, "vClass": name}) for name in by_roads.values()]
    trips = [
        element(
            "trip",
            {
                "id": number,
                "type": stand_in[name],
                "depart": 0,
                "from": network.edge_ids[origin],
                "to": network.edge_ids[destination],
            },
        )
        for number, (name, (origin, destination)) in enumerate(zip(classes, ends.tolist(), strict=True))
    ]
    numbers, routes = [], []
    index = {name: edge for edge, name in enumerate(network.edge_ids)}

    def note(tag: str, attributes: Attributes) -> None:
        if tag == "vehicle":
            numbers.append(int(attributes["id"]))
        elif tag == "route":
            routes.append([index[name] for name in attributes["edges"].split()])

    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_text(folder / "trips.xml", document("routes", "".join(types + trips)))
        # A copy, because SUMO splits file names at commas.
        shutil.copyfile(network_path, folder / "network.xml")
        arguments = [
            *("--net-file", "network.xml", "--route-files", "trips.xml", "--output-file", "routes.xml"),
            *_algorithm_options(network, len(trips)),
            *("--alternatives-output", "NUL", "--xml-validation", "never", "--no-step-log", "--no-warnings"),
        ]
        run_program("duarouter", arguments, subject=str(network_path), folder=folder)
        scan_xml(folder / "routes.xml", "route", note)
    return [route for _, route in sorted(zip(numbers, routes, strict=True))]
