import json
from collections import Counter
from xml.etree import ElementTree

import numpy as np
import pytest

import sumo_vanet
from sumo_vanet.prepare.calibration.fitting import geh
from tests.support import cli, plain_sumo, rows, write


def vehicles(path):
    return [
        (float(each.get("depart")), each[0].get("edges").split())
        for each in ElementTree.parse(path).iter("vehicle")
    ]


def counted(network, routes, end=3600):
    write("count.xml", '<additional><edgeData id="c" file="counted.xml" period="3600"/></additional>')
    plain_sumo("-n", network, "-r", routes, "-a", "count.xml", "-e", end)
    return [
        {edge.get("id"): int(edge.get("entered")) + int(edge.get("departed")) for edge in interval}
        for interval in ElementTree.parse("counted.xml").iter("interval")
    ]


@pytest.fixture(scope="module")
def truth(town_network, tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("truth"))
        routes = sumo_vanet.make_demand(town_network, per_hour=1600, fringe_share=0, seed=5).path
        return dict(sorted(counted(town_network, routes)[0].items())[::3])


def test_the_reported_geh_is_that_of_plain_sumo(town_network, truth):
    write("c.csv", "edge,7,8\n" + "".join(f"{edge},{count // 2},{count}\n" for edge, count in truth.items()))
    done = cli("demand", town_network, "--counts", "c.csv", "--hours", "7-9", "--out", "o.rou.xml", "--json")
    summary, (early, late) = json.loads(done.stdout), counted(town_network, "o.rou.xml", 7200)
    errors = [
        geh(hour[edge], count // part)
        for edge, count in truth.items()
        for hour, part in ((early, 2), (late, 1))
    ]
    assert summary["geh_below_5"] == np.mean(np.array(errors) < 5) >= 0.95
    assert summary["mean_geh"] == pytest.approx(np.mean(errors))
    assert summary["mean_geh"] < summary["held_out"]["mean_geh"] < 5
    assert summary["held_out"]["counters"] == pytest.approx(len(truth) / 5, abs=4)
    assert summary["cut_share"] <= 0.05
    assert summary["vehicles"] == pytest.approx(2400, rel=0.25)
    assert [float(row["geh"]) for row in rows("o.counts.csv")] == pytest.approx(errors)


def test_a_scenario_can_be_fitted_to_counts(town_network, truth):
    write("c.csv", "edge,count\n" + "".join(f"{edge},{count}\n" for edge, count in truth.items()))
    scenario = write("s.toml", f"duration = 600\nnetwork = '{town_network}'\ndemand.counts = 'c.csv'\n")
    summary = sumo_vanet.survey(scenario, datasets="none").summary()
    assert summary["demand"]["geh_below_5"] > 0.8
    assert summary["traffic"]["inserted"] == pytest.approx(1600 / 6, rel=0.3)


def test_a_profile_shapes_random_demand(town_network):
    profile = write("p.csv", "hour,share\n6,1\n7,4\n8,2\n")
    made = sumo_vanet.make_demand(
        town_network, per_hour=800, profile=profile, begin=6 * 3600, duration=4 * 3600
    )
    by_hour = Counter(int(depart // 3600) for depart, _ in vehicles(made.path))
    assert by_hour == pytest.approx({6: 200, 7: 800, 8: 400}, abs=50)
    night = sumo_vanet.make_demand(town_network, per_hour=800, profile="weekday", begin=2 * 3600)
    assert night.values["vehicles"] == 40


@pytest.mark.parametrize("zones", ["polygons", "points", "taz"])
@pytest.mark.parametrize("table", ["origin,destination,trips\nW,E,30\nE,W,12\n", ";W;E\nW;0;30\nE;12;\n"])
def test_trips_between_zones(table, zones, town_network):
    network = sumo_vanet.read_network(town_network)
    x = dict(zip(network.edge_ids, network.junction_xy[network.edge_nodes].mean(axis=1)[:, 0], strict=True))
    sides = {"W": (-100, 400), "E": (800, 1400)}
    files = {
        "polygons": "id,geometry\n"
        + "".join(
            f'{name},"POLYGON(({a} -999,{b} -999,{b} 1999,{a} 1999,{a} -999))"\n'
            for name, (a, b) in sides.items()
        ),
        "points": "zone,x,y\nW,0,700\nE,1200,700\n",
        "taz": "<tazs>"
        + "".join(
            f'<taz id="{name}" edges="{" ".join(edge for edge in x if a < x[edge] < b)}"/>'
            for name, (a, b) in sides.items()
        )
        + "</tazs>",
    }
    made = sumo_vanet.make_demand(town_network, od=write("od.csv", table), zones=write("zones", files[zones]))
    ends = Counter((x[edges[0]] > 600, x[edges[-1]] > 600) for _, edges in vehicles(made.path))
    assert ends == {(False, True): 30, (True, False): 12}


def test_trips_between_edges_keep_their_hours_and_name_unknown_zones(town_network):
    first, *_, last = sumo_vanet.read_network(town_network).edge_ids
    table = write("od.csv", f"from,to,hour,trips\n{first},{last},0,10\n{last},{first},1,20\n")
    made = vehicles(sumo_vanet.make_demand(town_network, od=table, duration=5400).path)
    assert Counter((depart < 3600, edges[0], edges[-1]) for depart, edges in made) == {
        (True, first, last): 10,
        (False, last, first): 10,
    }
    with pytest.raises(sumo_vanet.InputError, match=r"zones Centre are not edges.*--zones"):
        sumo_vanet.make_demand(town_network, od=write("od.csv", f"from,to,trips\nCentre,{last},1\n"))
