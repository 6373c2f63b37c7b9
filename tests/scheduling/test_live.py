from collections import Counter, defaultdict
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import sumo_vanet
from sumo_vanet.roads.paths import Router, RouteShapes
from tests.support import trips, write

SCENARIO = """
duration = 700
warmup = 50
survey.duration = 50
network = { grid = { columns = 4, rows = 4, spacing = 200, lanes = 2 } }
demand = { per_hour = 1500 }
placement.plan = "rsus.csv"
scheduling.enabled = true
"""
SLOW = '[[incidents]]\nedges = ["B1C1", "C1B1", "B2C2"]\nbegin = 120\nend = 650\nspeed = 0.4\n'
CLOSED = '[[incidents]]\nedges = ["B1C1", "C1B1"]\nbegin = 120\nend = 400\n'


def scenario(incident="", rsus="150,300,300\n450,300,300"):
    write("rsus.csv", f"x,y,range\n{rsus}\n")
    return write("s.toml", SCENARIO + incident)


def trips_of(outcome):
    return trips(outcome.path / "sumo/output/tripinfo.xml")


class Witness:
    period = 1.0

    def start(self, context):
        self.sumo, self.places, self.lanes, self.operations = context.sumo, {}, defaultdict(dict), set()

    def step(self, frame):
        self.places[frame.time] = dict(zip(frame.ids, frame.xy, strict=True))
        for name in frame.ids:
            self.lanes[self.sumo.vehicle.getLaneID(name)].setdefault(name, frame.time)
        for rsu in self.sumo.poi.getIDList():
            self.operations.add(self.sumo.poi.getParameter(rsu, "vanet.operation").partition(" ")[0])

    def entered(self, lane, begin, end):
        return sum(begin < time < end for time in self.lanes[lane].values())


@pytest.mark.parametrize("method", ["best", "modtdm", "pbs", "edf"])
def test_the_log_agrees_with_where_vehicles_were_and_with_the_summary(method):
    witness, options = Witness(), {"iterations": 20} if method == "modtdm" else {}
    settings = {"scheduling.workload": "paper", "scheduling.method": method, "scheduling.options": options}
    outcome = sumo_vanet.run(
        scenario(rsus="200,200,120\n400,400,120"), duration=400, settings=settings, controllers={"w": witness}
    )
    log, summary = pd.read_parquet(outcome.path / "operations.parquet"), outcome.summary()["scheduling"]
    for _, own in log.groupby("rsu"):
        assert (own.start.to_numpy()[1:] >= own.end.to_numpy()[:-1]).all()
    uploads = log[(log.kind == "upload") & (log.vehicle != "")]
    for row in uploads.itertuples():
        places = [
            witness.places[time].get(row.vehicle, (1e9, 0)) for time in np.arange(row.start, row.end + 1)
        ]
        centre = {"rsu0": 200, "rsu1": 400}[row.rsu]
        assert row.succeeded == (np.hypot(*(np.array(places) - centre).T) <= 120).all()
    assert 0.7 < uploads.succeeded.mean() <= 1
    assert (log.served < log.planned)[log.kind == "broadcast"].any()
    assert (
        0 < summary["served"] == log.served.sum() < summary["requests"] <= 11 * len(trips_of(outcome)) + 1000
    )
    assert summary["quality"] == pytest.approx(np.average(log.quality, weights=log.served))
    assert witness.operations == {"", "upload", "broadcast"}


def test_nothing_leaks_when_no_rsu_is_in_range():
    without = sumo_vanet.run(scenario(SLOW), settings={"scheduling.enabled": False})
    unheard = sumo_vanet.run(scenario(SLOW, rsus="9000,9000,100"))
    assert trips_of(unheard) == trips_of(without) != {}
    assert [unheard.values["scheduling"][key] for key in ("requests", "service_ratio", "reroutes")] == [
        0,
        0,
        0,
    ]
    assert pd.read_parquet(unheard.path / "operations.parquet").empty


def test_only_vehicles_that_heard_a_broadcast_change_their_route():
    witness, options = Witness(), {"sumo.options.vehroute-output": "routes.xml"}
    options["sumo.options.vehroute-output.write-unfinished"] = True
    outcome = sumo_vanet.run(scenario(SLOW, rsus="200,200,150"), settings=options, controllers={"w": witness})
    log, changes = pd.read_parquet(outcome.path / "operations.parquet"), 0
    for vehicle in ElementTree.parse(outcome.path / "sumo/output/routes.xml").iter("vehicle"):
        for time in (float(route.get("replacedAtTime", 0)) for route in vehicle.iter("route")):
            if time:
                changes += 1
                assert np.hypot(*(witness.places[time][vehicle.get("id")] - 200)) <= 150
                assert ((log.kind == "broadcast") & (log.end == time) & (log.value > 25)).any()
    assert 0 < changes == outcome.values["scheduling"]["reroutes"]


def test_both_back_ends_give_the_same_service():
    first, second = (
        sumo_vanet.run(scenario(SLOW), duration=300, launch=sumo_vanet.Launch(name))
        for name in ("libsumo", "traci")
    )
    assert first.values["scheduling"] == second.values["scheduling"]
    assert first.values["scheduling"]["reroutes"] > 0


@pytest.mark.parametrize("lanes", ["", "lanes = [0]\n"])
def test_a_closure_keeps_vehicles_out_and_tells_no_one(lanes):
    witness, settings = Witness(), {"scheduling.enabled": False, "sumo.options.vehroute-output": "routes.xml"}
    outcome = sumo_vanet.run(scenario(CLOSED + lanes), settings=settings, controllers={"w": witness})
    assert witness.entered("B1C1_0", 130, 400) == 0 < witness.entered("B1C1_0", 400, 700)
    assert (witness.entered("B1C1_1", 130, 400) > 0) == bool(lanes)
    assert "replacedAtTime" not in (outcome.path / "sumo/output/routes.xml").read_text()


@pytest.mark.parametrize("incident", [SLOW, CLOSED], ids=["slow", "closed"])
def test_the_service_saves_time_on_the_same_trips(incident):
    summary = sumo_vanet.compare(scenario(incident), methods="best", seeds=2, workers=2, out="o").summary()
    means = {
        name: {key: each["mean"] for key, each in row.items()} for name, row in summary["variants"].items()
    }
    assert list(means) == ["none", "best", "all_knowing"]
    assert max(Counter((run["seed"], run["trips"]) for run in summary["runs"]).values()) == 3
    assert means["best"]["time_saved"] > 0.4 * means["all_knowing"]["time_saved"] > 0
    assert means["best"]["time_lost"] < means["none"]["time_lost"]
    assert len(pd.read_csv("o/seeds.csv")) == 6


def test_a_jam_cannot_look_like_a_gain():
    def figures(**settings):
        [run, *_] = sumo_vanet.compare(
            scenario(), methods="pbs", seeds=1, workers=1, settings=settings
        ).values["runs"]
        return run

    edges = [f"{a}{row}{b}{row}" for row in range(4) for a, b in ("AB", "BA", "BC", "CB", "CD", "DC")]
    free, jammed = figures(), figures(incidents=[{"edges": edges, "begin": 0, "end": 700, "speed": 0.05}])
    assert free["trips"] == jammed["trips"] == pytest.approx(250, abs=25)
    assert jammed["uninserted"] > 10 > free["uninserted"]
    assert jammed["unfinished"] > 3 * free["unfinished"]
    assert jammed["travel_time"] > 3 * free["travel_time"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"incidents": [{"edges": ["B1C9"], "begin": 0, "end": 9}]}, "edge 'B1C9'.*Did you mean"),
        ({"incidents": [{"edges": ["B1C1"], "lanes": [2], "begin": 0, "end": 9}]}, "has only 0, 1"),
        ({"incidents": [{"edges": ["B1C1"], "begin": 9, "end": 9}]}, "cannot end at 9"),
        ({"incidents": [{"edges": ["B1C1"], "begin": 0, "end": 9}] * 2}, "at once"),
        ({"scheduling.horizon": 0}, "horizon"),
        ({"scheduling.period": 30}, "to the horizon's 20 s"),
        ({"scheduling.method": "pbz"}, "Did you mean 'pbs'"),
        ({"scheduling.workload": "paper", "scheduling.paper.items": 5}, "out of 5"),
    ],
)
def test_bad_settings_are_refused_before_the_run(settings, message, tmp_path):
    with pytest.raises(sumo_vanet.InputError, match=message):
        sumo_vanet.run(scenario(), settings=settings)
    assert not (tmp_path / "runs").exists()


def test_routes_are_the_fastest_and_leave_a_circle_where_shapely_says(town_network):
    import networkx
    import shapely
    from shapely.ops import substring

    network, random = sumo_vanet.read_network(town_network), np.random.default_rng(1)
    router, shapes = Router(network), RouteShapes(network)
    graph = networkx.DiGraph(network.turns_open_to("passenger").tolist())
    for origin, destination in random.choice(len(router.usual), (30, 2)).tolist():
        seconds = router.usual * random.uniform(1, 5, len(router.usual))
        route = router.fastest("passenger", origin, destination, dict(enumerate(seconds)))
        least = networkx.dijkstra_path_length(
            graph, origin, destination, lambda _, head, __, s=seconds: s[head]
        )
        assert seconds[route[1:]].sum() == pytest.approx(least)
        whole = shapely.LineString(shapely.get_coordinates(network.edge_lines[route]))
        ahead = substring(whole, 20, whole.length)
        along = np.arange(0, ahead.length, 0.5)
        xy = shapely.get_coordinates(shapely.line_interpolate_point(ahead, along))
        outside = np.append(np.hypot(*(xy - xy[0] - 100).T) > 400, True)
        [metres] = shapes.metres_within([np.array(route)], xy[:1], xy[:1] + 100, np.array([400.0]))
        assert metres == pytest.approx(np.append(along, ahead.length)[outside.argmax()], abs=1)
