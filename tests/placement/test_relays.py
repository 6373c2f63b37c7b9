import itertools
from dataclasses import replace

import numpy as np
import pytest
import shapely
from scipy.sparse import csgraph

import sumo_vanet
from sumo_vanet import InputError, Plan, Rsu, RsuType, Segments
from sumo_vanet.placement import service
from sumo_vanet.placement.siting import Siting
from sumo_vanet.roads.sightings import Sightings
from tests.support import cli, rows

SMALL = RsuType("small", 100, 120, {"voice": 3})


def road(*densities, length=500):
    lines = shapely.linestrings([[(length * n, 0), (length * (n + 1), 0)] for n in range(len(densities))])
    names = tuple(map(str, range(len(densities) + 1)))
    return Segments(names[:-1], names[:-1], names[1:], lines, np.array(densities, float), np.ones(len(lines)))


def within_hops(plan, seen, hops, relay_range):
    """The plain twin: shortest paths in each frame's graph."""
    reached = []
    for own in seen.each_frame():
        xy = seen.xy[own]
        linked = np.hypot(*(xy[:, None] - xy).T) <= relay_range
        direct = (np.hypot(*(xy[:, None] - plan.xy).T) <= plan.ranges[:, None]).any(axis=0)
        away = csgraph.shortest_path(linked, unweighted=True)[direct].min(axis=0, initial=np.inf)
        reached.append(away <= hops - 1)
    return np.concatenate(reached)


def relayed_problem(segments, hops, **more):
    seen = Sightings.drawn(segments, 20, seed=3)
    segments = seen.densities(segments)
    return service.ServiceProblem(
        segments, catalogue=(SMALL,), hops=hops, relay_range=100, sightings=[seen], **more
    )


@pytest.mark.parametrize("hops", [2, 3, 5])
def test_the_evaluator_counts_the_vehicles_within_the_hops(hops):
    problem = relayed_problem(road(30, 5, 15, 0, 40), hops)
    plan = Plan.of(Rsu(x, 0, SMALL) for x in (100, 260, 1200, 2400))
    assert problem.qos(plan) == pytest.approx(within_hops(plan, problem.sightings[0], hops, 100).sum() / 20)
    assert problem.qos_within_limits(plan) <= 12 < problem.qos(plan)


def test_best_finds_the_optimum_and_bounds_it():
    sites = np.column_stack([np.arange(100.0, 2500, 200), np.zeros(12)])
    problem = relayed_problem(road(30, 5, 15, 8, 40), 3, siting=Siting(sites=sites))
    optimum = max(
        problem.qos(Plan.of(Rsu(x, 0, SMALL) for x in chosen))
        for chosen in itertools.combinations(sites[:, 0], 3)
    )
    chosen = service.solve(problem, budget=300).chosen
    assert chosen.qos == pytest.approx(optimum)
    assert optimum - 1e-6 <= chosen.bound <= 1.02 * optimum


def test_rsus_go_where_the_traffic_does_not_carry_messages():
    unlimited = (replace(SMALL, users={}),)
    problem = replace(relayed_problem(road(80, 0, 0, 15), 4), catalogue=unlimited)
    direct, relayed = (
        sorted(service.solve(each, budget=200, search=sumo_vanet.Search(effort=0.2)).chosen.plan.xy[:, 0])
        for each in (replace(problem, hops=1, sightings=()), problem)
    )
    assert direct[1] < 500
    assert relayed[0] < 500 < 1500 < relayed[1]


def test_the_command_plans_on_a_surveys_own_frames(finished_run):
    direct, relayed = (
        sumo_vanet.place_service(finished_run.path, budget=130, hops=hops, effort=0.1, out=str(hops))
        for hops in (1, 3)
    )
    assert relayed.values["relays"]["hops"] == 3
    assert not any("no sampled frames" in warning for warning in relayed.values["warnings"])
    scored = [
        sumo_vanet.evaluate(each.path, segments=finished_run.path, hops=3).values["qos"]
        for each in (direct, relayed)
    ]
    assert scored[0] <= scored[1] == pytest.approx(relayed.values["chosen"]["qos"])
    assert direct.values["chosen"]["qos"] < scored[1] <= relayed.values["chosen"]["bound"]


def test_a_plain_table_is_told_that_it_has_no_platoons(finished_run, tmp_path):
    (tmp_path / "roads.csv").write_bytes((finished_run.path / "segments.csv").read_bytes())
    done = cli(
        "place", "service", "roads.csv", "--hops", 2, "--budget", 130, "--method", "greedy", "--out", "p.csv"
    )
    assert "no sampled frames" in done.stderr
    assert len(rows("p.csv")) == 1


def test_damaged_frames_and_bad_hops_are_refused(finished_run, tmp_path):
    (tmp_path / "segments.csv").write_bytes((finished_run.path / "segments.csv").read_bytes())
    (tmp_path / "samples.parquet").write_bytes((finished_run.path / "samples.parquet").read_bytes()[:500])
    with pytest.raises(InputError, match=r"samples.parquet: it is damaged"):
        sumo_vanet.place_service(tmp_path, hops=2)
    with pytest.raises(InputError, match="hops"):
        sumo_vanet.place_service(finished_run.path, hops=0)


def test_a_run_predicts_and_measures_the_hops_that_it_plans_for(town):
    done = cli(
        "run",
        town,
        "--duration",
        600,
        "--hops",
        2,
        "--budget",
        130,
        "--set",
        "placement.effort=0.1",
        "--out",
        "r",
    )
    assert "within 2 hops" in done.stdout
    placement = sumo_vanet.read_summary("r")["placement"]
    assert placement["measured"]["within_hops_share"] > placement["measured"]["served_share"]
    assert placement["predicted"]["within_hops_share"] == pytest.approx(
        placement["measured"]["within_hops_share"], abs=0.1
    )
