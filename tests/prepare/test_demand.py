from collections import Counter
from xml.etree import ElementTree

import numpy as np
import pytest

from sumo_vanet import InputError, Progress, import_map, load_scenario, make_demand, read_network
from sumo_vanet.prepare import routing
from sumo_vanet.prepare.maps import build_network
from sumo_vanet.toolchain.programs import run_program
from tests.support import plain_sumo, shared, town_osm, trips, write


def routes(outcome):
    return [route.get("edges").split() for route in ElementTree.parse(outcome.path).iter("route")]


def test_a_seed_fixes_the_file(town_network):
    first, again, other = (
        make_demand(town_network, duration=300, seed=seed).path.read_bytes() for seed in (1, 1, 2)
    )
    assert first == again != other


def test_the_default_rate_flows_and_every_vehicle_arrives(town_network):
    made = make_demand(town_network, duration=1500, begin=25_200)
    plain_sumo(
        "-n",
        town_network,
        "-r",
        made.path,
        "-b",
        25_200,
        "--tripinfo-output",
        "trips.xml",
        "--time-to-teleport",
        -1,
        "-e",
        27_300,
    )
    summary = made.summary()
    assert len(trips("trips.xml")) == summary["vehicles"] == round(summary["per_hour"] * 1500 / 3600)
    assert (set(summary["by_type"]), summary["warnings"]) == ({"car", "bus", "truck"}, [])


def test_the_default_rate_grows_with_the_network(town, town_network):
    small = import_map(town, bbox="10.0,50.0,10.006,50.004").path
    assert (
        make_demand(small, duration=10).values["per_hour"]
        < make_demand(town_network, duration=10).values["per_hour"]
    )


def test_too_much_demand_warns_of_gridlock(town_network):
    (warning,) = make_demand(town_network, per_hour=30_000, duration=200).values["warnings"]
    assert "gridlock" in warning


def test_trips_favour_large_roads(town_network):
    network = read_network(town_network)
    starts = Counter(route[0] for route in routes(make_demand(town_network, per_hour=2000, fringe_share=0)))
    by_edge, classes = np.array([starts[name] for name in network.edge_ids]), np.array(network.edge_classes)
    assert by_edge[classes == "primary"].mean() > 1.5 * by_edge[classes == "residential"].mean()


def test_trips_favour_the_fringe():
    path = load_scenario("motorway").network.file
    network = read_network(path)
    entries = {name for edge, name in enumerate(network.edge_ids) if edge not in network.turns[:, 1]}
    shares = [
        np.mean(
            [route[0] in entries for route in routes(make_demand(path, per_hour=400, fringe_share=share))]
        )
        for share in (0, 0.9)
    ]
    assert shares[1] > shares[0] + 0.2


def test_a_class_without_roads_gives_way(town_network):
    closed = write("closed.net.xml", town_network.read_text().replace('disallow="', 'disallow="truck '))
    summary = make_demand(closed, per_hour=600).summary()
    assert (summary["vehicles"], set(summary["by_type"])) == (600, {"car", "bus"})
    assert "'truck'" in summary["warnings"][0]


def test_a_motorway_without_turnarounds_is_routable():
    made = make_demand(shared("maps/alicante-murcia.net.xml"), per_hour=600)
    assert len(routes(made)) == 600


def test_bad_requests(town_network):
    for options, message in [
        ({"per_hour": -1}, "per_hour"),
        ({"duration": 0}, "duration"),
        ({"per_hour": 1e9}, "the limit is"),
    ]:
        with pytest.raises(InputError, match=message):
            make_demand(town_network, **options)
    with pytest.raises(InputError, match="sumo-vanet import"):
        make_demand(write("town.osm", town_osm()))


def test_a_large_grid_is_routed_without_a_hierarchy_and_repeatably(monkeypatch):
    grid = load_scenario("grid", settings={"network.grid.columns": 20, "network.grid.rows": 20})
    network, algorithms = build_network(grid.network, Progress()), []

    def noting(program, arguments, **options):
        algorithms.append(arguments[arguments.index("--routing-algorithm") + 1])
        return run_program(program, arguments, **options)

    monkeypatch.setattr(routing, "run_program", noting)
    first, second, _ = (
        make_demand(network, per_hour=rate, out=f"{name}.rou.xml").path.read_text()
        for name, rate in (("first", 500), ("second", 500), ("many", 2000))
    )
    assert algorithms == ["astar", "astar", "CHWrapper"]
    assert first == second
