import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import sumo_vanet
from sumo_vanet import Buildings, InputError, Junctions, LinkBudget, Plan, Rsu, Search, gateways
from sumo_vanet.placement import delay, intersections, service
from sumo_vanet.radio.catalogue import DEFAULT_CATALOGUE
from sumo_vanet.radio.corridors import own_stretches
from tests.radio.plain import plain_crossed, random_lines
from tests.support import random_grid, rows, shared, straight_segments, write

WALL = LinkBudget(buildings=Buildings([shapely.box(90, -50, 110, 50)]))


def assert_agrees_with_shapely(buildings, here, there):
    moved = (here != there).any(axis=1)
    for ours, plain in zip(
        buildings.crossed(here, there), plain_crossed(buildings.outlines, here, there), strict=True
    ):
        assert ours[moved] == pytest.approx(plain[moved], abs=1e-5)
        assert ours.any()


@given(st.integers(0, 10_000))
def test_walls_and_depths_agree_with_shapely(seed):
    random = np.random.default_rng(seed)
    centres, sizes = (
        shapely.points(random.uniform(0, 400, (25, 2)).round()),
        random.uniform(3, 60, 25).round(),
    )
    outlines = [
        *shapely.buffer(centres[:9], sizes[:9], cap_style="square"),
        *shapely.buffer(centres[9:], sizes[9:], quad_segs=2),
    ]
    outlines[0] = outlines[0].difference(centres[0].buffer(sizes[0] / 2))
    assert_agrees_with_shapely(Buildings(outlines), *random_lines(Buildings(outlines), 200, random))


def test_they_agree_on_erlangen():
    buildings = sumo_vanet.read_buildings(shared("erlangen/erlangen.poly.xml"))
    assert_agrees_with_shapely(buildings, *random_lines(buildings, 3000, np.random.default_rng(1)))


def test_one_calibration_gives_the_catalogues_ranges():
    assert [sumo_vanet.antenna(gain).values["range"] for gain in (6, 9, 12)] == pytest.approx(
        [kind.range for kind in DEFAULT_CATALOGUE], rel=0.035
    )
    own = sumo_vanet.read_catalogue(
        write("c.csv", "type,cost,gain,power,voice\na,100,15,,40\nb,90,9,19,40\n")
    )
    assert [kind.range for kind in own] == pytest.approx([690.8, 690.8], abs=0.1)
    assert sumo_vanet.antenna(15, distance=own[0].range).values["delivery"] == pytest.approx(2 / 3, abs=1e-4)


def test_delivery_is_that_of_nakagami_fading_behind_walls():
    here, there, ranges = (
        np.zeros((3, 2)),
        np.array([[0, 400.0], [0, 200], [200, 0]]),
        np.array([400, 400, 4000.0]),
    )
    faded = np.random.default_rng(1).gamma(3, 1 / 3, 400_000)
    means = [1, 4, 400 / 10 ** ((2 * 9 + 20 * 0.4) / 10)]
    expected = [(mean * faded > np.quantile(faded, 1 / 3)).mean() for mean in means]
    assert WALL.delivery(here, there, ranges) == pytest.approx(expected, abs=0.003)
    assert WALL.hears(here, there, ranges * [1, 1, 0.99]).tolist() == [True, True, False]
    assert LinkBudget(least_delivery=0.9).hears(here, there, ranges).tolist() == [False, True, True]


def test_every_problem_honours_the_model():
    roads = straight_segments(np.array([[(0, 0), (80, 0)], [(120, 0), (200, 0)]], float), 50)
    plan = Plan.of([Rsu(0, 0, DEFAULT_CATALOGUE[0])])
    assert [
        service.ServiceProblem(roads, links=links).qos(plan) for links in (LinkBudget(), WALL)
    ] == pytest.approx([8, 4])
    assert len(delay.solve(delay.DelayProblem(roads, 5)).chosen.plan) == 1
    assert len(delay.solve(delay.DelayProblem(roads, 5, links=WALL)).chosen.plan) == 2
    xy, ones = np.array([[0.0, 0], [200, 0]]), np.ones(2)
    crossings = Junctions(("a", "b"), xy, ones, ones)
    assert len(intersections.solve(intersections.IntersectionProblem(crossings, links=WALL)).chosen.plan) == 2
    vehicles = gateways.Vehicles(np.array(["c", "g"], object), xy, ones, ones, ones)
    pair = vehicles.take([0]), vehicles.take([1])
    assert gateways.solve(gateways.GatewayProblem(*pair), "wsa1").chosen.connected == 1
    assert gateways.solve(gateways.GatewayProblem(*pair, links=WALL), "plet").chosen.connected == 0


def test_a_corner_is_linked_only_by_a_vehicle_on_it():
    roads = sumo_vanet.Segments(
        ("s",), ("a",), ("b",), shapely.linestrings([[(0, 0), (100, 0), (100, 100)]]), np.ones(1), np.ones(1)
    )
    links, stretches = LinkBudget(buildings=Buildings([shapely.box(5, 5, 95, 95)])), own_stretches(roads, 250)
    linked = [
        stretches.linked(np.array([0]), np.array([x]), np.array([[x, 0.0]]), links)[0] for x in (30.0, 99.0)
    ]
    assert linked == [False, True]


@pytest.mark.parametrize("method", ["best", "greedy", "nsga2", "knapsack", "pagerank"])
def test_a_plan_made_with_buildings_serves_more_among_them(method):
    roads = random_grid(1, 4, 4, 150)
    blocks = shapely.buffer(shapely.get_parts(shapely.polygonize(roads.lines)), -8)
    shadowed, search = (
        service.ServiceProblem(roads, links=LinkBudget(buildings=Buildings(blocks))),
        Search(effort=0.02),
    )
    blind, aware = (
        service.solve(each, method, budget=400, search=search).chosen
        for each in (service.ServiceProblem(roads), shadowed)
    )
    assert aware.qos == shadowed.qos(aware.plan) <= (aware.bound or np.inf) + 1e-6
    # PageRank visits the same segments either way.
    assert shadowed.qos(blind.plan) < aware.qos + (method == "pagerank") * 1e-6


def test_a_run_honours_buildings_and_its_folder_remembers_them(town):
    blocks = [
        shapely.box(x + 15, y + 15, x + 285, y + 285).wkt
        for x in range(0, 1200, 300)
        for y in range(120, 1300, 300)
    ]
    write("b.csv", "geometry\n" + "".join(f'"{block}"\n' for block in blocks))
    common = {
        "demand.per_hour": 1500, "placement.plan": write("p.csv", "x,y,type\n600,720,t3\n"),
        "gateways.enabled": True, "scheduling.enabled": True, "scheduling.workload": "paper",
    }  # fmt: skip
    disc, faded, shadowed = (
        sumo_vanet.run(town, duration=360, settings=common | radio).summary()
        for radio in ({}, {"radio.model": "budget"}, {"radio.model": "buildings", "radio.buildings": "b.csv"})
    )
    for part, key in (
        ("connectivity", "mean_neighbours"),
        ("gateways", "connected"),
        ("scheduling", "requests"),
    ):
        assert shadowed[part][key] < 0.9 * disc[part][key] == pytest.approx(0.9 * faded[part][key])
    assert shadowed["placement"]["measured"]["qos"] == pytest.approx(
        shadowed["placement"]["predicted"]["qos"], rel=0.35
    )
    assert shadowed["placement"]["measured"]["qos"] < 0.7 * disc["placement"]["measured"]["qos"]
    logs = [pd.read_parquet(f"{run['path']}/operations.parquet") for run in (disc, faded)]
    assert logs[1].reached.mean() < 0.97 * logs[0].reached.mean()
    scores = [
        sumo_vanet.evaluate("p.csv", segments=shadowed["path"], radio=radio, forecast=True).values["qos"]
        for radio in (None, "disc")
    ]
    assert scores == pytest.approx([run["placement"]["chosen"]["qos"] for run in (shadowed, disc)], rel=0.002)
    assert len(rows(f"{shadowed['path']}/buildings.csv")) == 16


def test_a_model_of_ones_own_and_missing_buildings():
    write(
        "m.py",
        "import sumo_vanet\nclass Deaf(sumo_vanet.LinkModel):\n def delivery(self, a, b, r): return 0 * r\n",
    )
    assert (
        sumo_vanet.survey("grid", duration=90, settings={"radio.model": "m.py:Deaf"}).values["connectivity"][
            "isolated_share"
        ]
        == 1
    )
    with pytest.raises(InputError, match="no building outlines"):
        sumo_vanet.survey("grid", settings={"radio.model": "buildings"})
    far = write("far.csv", f'geometry\n"{shapely.box(9e5, 9e5, 9.1e5, 9.1e5)}"\n')
    with pytest.raises(InputError, match="no building stands near"):
        sumo_vanet.survey("grid", settings={"radio.model": "buildings", "radio.buildings": far})
