import json
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely

import sumo_vanet
from sumo_vanet import Progress, load_scenario
from sumo_vanet.inputs.right_of_way import RightOfWay
from sumo_vanet.prepare.activity import edge_activity
from sumo_vanet.prepare.calibration.candidates import edge_uses, likely_routes
from sumo_vanet.prepare.calibration.estimate import FlowEstimator
from sumo_vanet.prepare.maps import build_network
from sumo_vanet.prepare.trip_ends import TripSampler
from sumo_vanet.toolchain.programs import run_program
from tests.support import cli, plain_sumo, shared, write, write_daily_totals


@pytest.fixture
def crossings(tmp_path):
    """A grid whose fixed signals give both ways half of the time."""
    grid = ("--grid", "--grid.number", "3", "--grid.length", "250", "--grid.attach-length", "250")
    signals = ("--tls.set", "A1,B1,C1", "--no-turnarounds", "-o", "grid.net.xml")
    run_program("netgenerate", [*grid, *signals], subject="grid", folder=tmp_path)
    return tmp_path / "grid.net.xml"


def test_a_signal_and_a_foe_lower_a_turns_capacity(crossings):
    network = sumo_vanet.read_network(crossings)
    turns, edge = RightOfWay(network, [crossings]).turns(), network.edge_ids.index

    def saturation(*flows):
        rates = turns.uses([(edge(a), edge(b)) for a, b, _ in flows]).T @ [rate for *_, rate in flows]
        return turns.saturation(rates)[len(network.edge_ids) :][
            turns.group_edges[len(network.edge_ids) :] == edge(flows[0][0])
        ].max()

    # 41 of 90 seconds, at 1,750 an hour.
    assert saturation(("A1B1", "B1C1", 400)) == pytest.approx(400 / (1750 * 41 / 90))
    left = ("A1B1", "B1B2", 100)
    assert saturation(left, ("C1B1", "B1A1", 600)) > 2 * saturation(left)
    assert saturation(left, ("B0B1", "B1B2", 600)) == saturation(left)


def test_retiming_meets_a_count_that_the_signals_hold_back(crossings):
    write(
        "c.csv",
        "edge,count\nA1B1,1200\nB1C1,1200\nB1A1,100\nB0B1,80\nB2B1,80\nA0B0,80\nB2C2,80\nA0A1,80\nC2C1,80\n",
    )
    fit = {"counts": "c.csv", "duration": 900, "holdout": 0, "rounds": 1}
    held_back = sumo_vanet.make_demand(crossings, **fit, out="a").summary()
    assert held_back["matches"][0]["simulated"] < 1000
    assert "--retime" in held_back["warnings"][-1]
    mended = sumo_vanet.make_demand(crossings, **fit, retime=True, out="b").summary()
    assert [row["geh"] < 5 for row in mended["matches"][:2]] == [True, True]

    write("count.xml", '<additional><edgeData id="c" file="counted.xml"/></additional>')
    plain_sumo("-n", crossings, "-r", mended["path"], "-a", f"{mended['signals_file']},count.xml", "-e", 900)
    driven = ElementTree.parse("counted.xml").find(".//edge[@id='A1B1']")
    assert 4 * (int(driven.get("entered")) + int(driven.get("departed"))) == mended["matches"][0]["simulated"]


def test_the_estimate_carries_a_count_along_its_road():
    grid = load_scenario("grid", settings={"network.grid.columns": 7, "network.grid.rows": 7})
    network = sumo_vanet.read_network(build_network(grid.network, Progress()))
    likely = likely_routes(TripSampler(network, "passenger", 0, 300), np.random.default_rng(1))
    estimator = FlowEstimator(network, edge_uses(likely.routes, len(network.edge_ids)), likely.prior)
    counts = {"A2B2": 900, "C2D2": 900, "E2F2": 900, "A4B4": 100, "C4D4": 100, "E4F4": 100}
    places = [(network.edge_ids.index(name),) for name in counts]
    flows = dict(
        zip(network.edge_ids, estimator.flows(places, np.array([*counts.values()], float)), strict=True)
    )
    assert flows["D2E2"] > 1.5 * flows["D4E4"] > 0


def test_trips_end_beside_buildings_where_the_map_has_enough(crossings):
    network = sumo_vanet.read_network(crossings)
    assert edge_activity(crossings, network) is None
    houses = (f"{x},510 {x + 2},510 {x + 2},520 {x},520" for x in range(360, 390) for _ in range(2))
    polygons = "".join(f'<poly id="{n}" type="building" shape="{shape}"/>' for n, shape in enumerate(houses))
    write("grid.poly.xml", f"<additional>{polygons}</additional>")
    sampler = TripSampler(network, "passenger", 0, 0, edge_activity(crossings, network))
    beside = shapely.dwithin(network.edge_lines, shapely.Point(375, 515), 50)
    assert 0.5 < beside[sampler.draw(2000, np.random.default_rng(1))].mean() < 0.65


def test_daily_totals_on_lines_in_one_command_with_a_report(town_network):
    write_daily_totals("aadt.geojson", town_network, 2000)
    done = cli("demand", town_network, "--counts", "aadt.geojson", "--duration", 600, "--folds", 2, "--json")
    summary = json.loads(done.stdout)
    assert {round(row["counted"]) for row in summary["matches"] if "counted" in row} == {2000 * 0.08}
    assert summary["geh_below_5"] >= 0.85
    assert summary["held_out"]["counters"] == summary["counters"]
    text = Path(summary["report"]).read_text(encoding="utf-8")
    assert all(
        title in text for title in ("Errors on the map", "Counted against simulated", "Hidden streets")
    )


def test_bologna_beats_the_guess_on_hidden_streets():
    city = shared("bologna/counts.csv").parent
    fit = {"counts": city / "counts.csv", "hours": 8, "additional_files": [city / "joined_tls.add.xml"]}
    made = sumo_vanet.make_demand(
        city / "joined_buslanes.net.xml", **fit, duration=420, rounds=1, folds=4
    ).values
    assert made["held_out"]["error"] < made["held_out"]["guess_error"]
    assert made["cut_share"] <= 0.05
