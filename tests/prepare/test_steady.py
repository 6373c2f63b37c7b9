import numpy as np
import pytest

import sumo_vanet
from sumo_vanet import Progress, load_scenario
from sumo_vanet.inputs.right_of_way import RightOfWay
from sumo_vanet.prepare.detours import avoid_queues
from sumo_vanet.prepare.maps import build_network
from sumo_vanet.roads.paths import Router
from tests.support import shared, write

QUIET = {"placement.enabled": False, "datasets.tables": ()}
LONG_TRIPS = {"network.grid.spacing": 2000, "demand.per_hour": 1500, **QUIET}


def test_roads_start_filled_where_trips_outlast_the_warmup():
    filled, empty = (
        sumo_vanet.run("grid", duration=600, settings=LONG_TRIPS | {"demand.filled": each}).values
        for each in (True, False)
    )
    assert abs(filled["traffic"]["drift"]) < 0.05 < 0.3 < empty["traffic"]["drift"]
    assert filled["demand"]["vehicles"] - filled["demand"]["under_way"] == empty["demand"]["vehicles"] == 250
    assert not filled["warnings"]
    assert "drifts by +" in empty["warnings"][0]


def test_trips_that_began_under_way_do_not_shorten_the_mean_travel_time():
    early, late = (
        sumo_vanet.survey("grid", duration=seconds, warmup=0, settings=LONG_TRIPS).values["traffic"]
        for seconds in (100, 900)
    )
    assert (early["arrived"] > 5, early["mean_travel_time"]) == (True, None)
    assert late["mean_travel_time"] > 400


def test_a_later_survey_sees_the_same_traffic():
    early, late = (
        sumo_vanet.survey("grid", duration=300, warmup=warmup, settings=LONG_TRIPS).values["traffic"]
        for warmup in (100, 200)
    )
    assert early["late_vehicles"] == pytest.approx(late["mean_vehicles"])


def test_own_routes_that_stop_are_reported_as_drift(town_network):
    sumo_vanet.make_demand(town_network, per_hour=2000, duration=300, out="own.rou.xml")
    settings = {"demand.files": "own.rou.xml", **QUIET}
    summary = sumo_vanet.survey(town_network, duration=500, warmup=100, settings=settings).values
    traffic = summary["traffic"]
    assert traffic["drift"] == pytest.approx(traffic["late_vehicles"] / traffic["early_vehicles"] - 1)
    assert traffic["drift"] < -0.4
    assert any("in the first half" in warning for warning in summary["warnings"])


def test_trips_between_zones_start_filled_too(town_network):
    first, *_, last = sumo_vanet.read_network(town_network).edge_ids
    table = write("od.csv", f"from,to,trips\n{first},{last},600\n")
    made = sumo_vanet.make_demand(town_network, od=table, duration=600, filled=True).values
    assert made["vehicles"] - made["under_way"] == 100 > made["under_way"] > 3


def test_heavy_demand_goes_around_a_full_junction():
    path = build_network(load_scenario("grid").network, Progress())
    network = sumo_vanet.read_network(path)
    turns, edge = RightOfWay(network, [path]).turns(), network.edge_ids.index
    trips = [(edge("A2B2"), edge("D2E2")), (edge("B1B2"), edge("D2D3")), (edge("B3B2"), edge("D2D1"))] * 350
    fastest = [Router(network).fastest("passenger", *trip, {}) for trip in trips]
    spread = avoid_queues(network, turns, fastest, ["passenger"] * len(trips), 3600, np.random.default_rng(1))
    before, after = (turns.saturation(turns.uses(each).sum(axis=0)) for each in (fastest, spread))
    middle = turns.group_edges == edge("B2C2")
    assert after[middle].max() < 0.65 < before[middle].max()
    assert [(route[0], route[-1]) for route in spread] == trips


def test_the_default_rate_is_lowered_where_a_junction_locks_up():
    runs = [sumo_vanet.run(shared("maps/leeds.osm"), seed=seed, settings=QUIET).values for seed in (1, 3)]
    assert all(abs(run["traffic"]["drift"]) < 0.25 and not run["traffic"]["teleported"] for run in runs)
