from itertools import pairwise, product

import networkx
import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import sumo_vanet
from sumo_vanet import (
    InfeasibleError,
    InputError,
    Plan,
    Rsu,
    RsuType,
    Search,
    Siting,
    place_service,
    read_segments,
)
from sumo_vanet.placement.service import ServiceProblem, relative_hypervolumes, solve
from sumo_vanet.placement.service.bound import Pricing
from sumo_vanet.placement.service.candidates import Candidates, road_sites
from sumo_vanet.placement.service.coverage import cover
from sumo_vanet.placement.service.nsga2 import Nsga2
from sumo_vanet.placement.service.pagerank import segment_ranks
from sumo_vanet.placement.service.solve import METHODS
from sumo_vanet.radio.catalogue import DEFAULT_CATALOGUE
from tests.placement.instances import assert_keeps_to, random_siting
from tests.support import DATA, random_grid, straight_segments, write

QUICK = Search(effort=0.05)
HEAVY = DATA / "grid-segments-heavy.csv"


def random_problem(seed, own_sites=None):
    segments = random_grid(seed, most_density=80)
    siting = random_siting(
        seed, segments.points_at(np.arange(12), 0.5), DEFAULT_CATALOGUE[1], own_sites=own_sites
    )
    others = [segments.with_density(segments.density[::-1].copy())] * (seed % 3 == 0)
    return ServiceProblem(segments, ("data", "voice", "video")[seed % 3], siting=siting, other_surveys=others)


def run(problem, method, **request):
    return solve(
        problem, method, options={"generations": 200} if method == "nsga2" else None, search=QUICK, **request
    )


@pytest.mark.parametrize("seed", range(8))
def test_best_equals_exhaustive_search_and_no_bound_cuts_it_off(seed):
    problem = random_problem(seed, own_sites=4)
    candidates = Candidates(problem, road_sites(problem, 1))
    choices = product(range(-1, 3), repeat=len(candidates.sites.xy))
    plans = [
        candidates.plan(
            np.array([3 * site + kind for site, kind in enumerate(kinds) if kind >= 0], dtype=int)
        )
        for kinds in choices
    ]
    costs, served = np.array([(plan.cost, problem.qos(plan)) for plan in plans]).T
    for budget in (230, 400, 620):
        optimum, chosen = served[costs <= budget].max(), solve(problem, budget=budget).chosen
        assert (chosen.qos, chosen.bound) == pytest.approx((optimum, optimum), rel=1e-6)
        relaxation = Pricing(cover(candidates, 60), candidates.costs.reshape(-1, 3)).tighten(
            budget, 40, 100, QUICK
        )
        assert (
            min(relaxation.by_sites(budget), relaxation.by_whole_rsus(np.array([budget]))[0])
            >= optimum - 1e-6
        )
    target = 0.8 * served.max()
    assert solve(problem, target_qos=target).chosen.cost == pytest.approx(costs[served >= target].min())
    for method in METHODS:
        for solution in run(problem, method).front:
            assert solution.bound >= served[costs <= solution.cost].max() * (1 - 1e-6)


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=10)
@given(seed=st.integers(0, 10_000), budget=st.none() | st.floats(210, 1500))
def test_every_plan_is_feasible_and_scored_by_the_evaluator(method, seed, budget):
    problem = random_problem(seed)
    result = run(problem, method, budget=budget)
    assert result.chosen in result.front
    for solution in result.front:
        assert_keeps_to(problem.siting, solution.plan)
        assert solution.cost <= (budget or np.inf) + 1e-6
        assert 0 < solution.qos == pytest.approx(problem.qos(solution.plan))
        assert solution.qos <= solution.bound <= problem.vehicles * (1 + 1e-6)
    assert all(cheap.cost < dear.cost and cheap.qos < dear.qos for cheap, dear in pairwise(result.front))


@pytest.mark.parametrize("method", METHODS)
def test_a_seed_repeats_the_result(method):
    problem = ServiceProblem(read_segments(HEAVY))
    assert run(problem, method).summary() == run(problem, method).summary()


def test_the_methods_rank_as_claimed():
    problem = ServiceProblem(random_grid(1, 6, 5, 450, 30))
    fronts = [
        solve(problem).front,
        solve(problem, Nsga2(generations=600)).front,
        *(solve(problem, name).front for name in ("knapsack", "pagerank")),
    ]
    best, nsga2, knapsack, pagerank = relative_hypervolumes(fronts)
    assert 1 >= best > nsga2 > knapsack > pagerank
    assert solve(problem, budget=1000).chosen.gap < 0.02


def test_one_plan_for_two_surveys_serves_both():
    road = straight_segments(
        [[(0, 0), (400, 0)], [(3000, 0), (3400, 0)], [(6000, 0), (6400, 0)]], [100, 70, 0]
    )
    sunday = road.with_density(road.density[::-1].copy())
    assert run(ServiceProblem(road), "best", budget=140).chosen.plan.xy[0, 0] < 500
    both = run(ServiceProblem(road, other_surveys=[sunday]), "best", budget=140).chosen
    assert both.qos_by_survey == pytest.approx((28, 28))


@pytest.mark.parametrize("method", METHODS)
def test_each_stage_keeps_the_one_before(method):
    problem, budgets = random_problem(4), [300, 320, 700]
    result = run(problem, method, stages=budgets)
    assert result.chosen == result.stages[-1]
    for stage, budget in zip(result.stages, budgets, strict=True):
        assert_keeps_to(problem.siting, stage.plan)
        assert stage.cost <= budget
        assert stage.qos == pytest.approx(problem.qos(stage.plan))
    assert all(set(early.plan) <= set(late.plan) for early, late in pairwise(result.stages))
    assert {rsu.stage for rsu in result.chosen.plan} >= {1, 3}


def test_the_knee_is_where_more_money_stops_paying():
    busy, quiet = ([[(x, y), (x + 300, y)] for x in (0, 3000, 6000)] for y in (0, 3000))
    assert (
        len(run(ServiceProblem(straight_segments(busy + quiet, [100] * 3 + [5] * 3)), "best").chosen.plan)
        == 3
    )


def test_a_planners_files_reach_the_problem():
    outcome = place_service(
        HEAVY,
        budget=1000,
        catalogue=write("types.csv", "type,cost,range,voice\nmast,400,600,100\n"),
        existing=write("existing.csv", "id,x,y,type\nold,0,0,mast\n"),
        forbidden=write(
            "park.csv", 'geometry\n"POLYGON ((900 400, 1100 400, 1100 600, 900 600, 900 400))"\n'
        ),
        sites=write("poles.csv", "x,y,cost\n1000,500,0\n1200,500,150\n300,900,50\n1250,500,900\n"),
        out="plan",
    )
    chosen = outcome.summary()["chosen"]
    assert [(rsu["id"], rsu["x"], rsu["cost"]) for rsu in chosen["rsus"]] == [
        ("old", 0, 0),
        ("rsu0", 1200, 550),
        ("rsu1", 300, 450),
    ]
    assert sumo_vanet.evaluate("plan", segments=HEAVY).values["qos"] == pytest.approx(chosen["qos"])


def test_a_users_own_method_is_scored_like_any_other():
    def centre(problem, request):
        return [Plan.of([Rsu(750, 500, kind)]) for kind in problem.catalogue]

    result = solve(ServiceProblem(read_segments(HEAVY)), centre, budget=200)
    assert (result.method, result.chosen.qos, len(result.front)) == ("centre", pytest.approx(44), 2)


def test_free_rsus_and_a_spent_clock_still_give_a_plan():
    segments = read_segments(HEAVY)
    free = ServiceProblem(segments, catalogue=(RsuType("gift", 0, 300, {"voice": 30}), DEFAULT_CATALOGUE[2]))
    for method in METHODS:
        assert run(free, method).chosen.qos > 0
        assert (
            solve(ServiceProblem(segments), method, budget=500, search=Search(time_limit=1e-9)).chosen.qos
            > 80
        )


@pytest.mark.parametrize(
    ("changes", "request_", "message"),
    [
        ({}, {"budget": 100}, r"cheapest, t1, costs \$121.70"),
        ({}, {"target_qos": 500}, "only 378.4 vehicles"),
        ({"siting": Siting(sites=np.array([[0.0, 0]]))}, {"target_qos": 300}, "The most .* is 35.95"),
        (
            {"siting": Siting(sites=np.array([[0.0, 0]]), site_costs=np.array([500.0]))},
            {"budget": 300},
            r"\$621.70",
        ),
        (
            {"siting": Siting(sites=np.array([[9000.0, 0]]))},
            {},
            "No allowed site.*traffic in range",
        ),
        ({"siting": Siting(forbidden=shapely.box(-9, -9, 2000, 2000))}, {}, "forbidden areas"),
        ({"segments": straight_segments([[(0, 0), (9, 0)]], 0)}, {}, "no traffic"),
    ],
)
@pytest.mark.parametrize("method", METHODS)
def test_an_impossible_request_says_what_is_possible(method, changes, request_, message):
    with pytest.raises(InfeasibleError, match=message):
        run(ServiceProblem(**{"segments": read_segments(HEAVY)} | changes), method, **request_)


@pytest.mark.parametrize(
    "request_",
    [{"budget": -1}, {"budget": 500, "target_qos": 5}, {"stages": [500, 300]}, {"options": {"a": 1}}],
)
def test_contradictory_requests(request_):
    with pytest.raises(InputError):
        solve(ServiceProblem(read_segments(HEAVY)), **request_)


def test_ranks_equal_networkx():
    segments = read_segments(HEAVY)
    graph = networkx.Graph(
        (a, b, {"weight": weight})
        for (a, b), weight in zip(segments.nodes.tolist(), segments.vehicles, strict=True)
    )
    rank = networkx.pagerank(graph, tol=1e-12, max_iter=1000)
    assert segment_ranks(segments.nodes, segments.vehicles, 0.85) == pytest.approx(
        [len(rank) * (rank[a] + rank[b]) for a, b in segments.nodes]
    )


def test_the_mutation_goes_three_ways_in_the_stated_shares():
    mutation = Nsga2(mutation=0.5, remove=0.2, retype=0.3)
    kind, position = np.divmod(mutation.mutate(3, np.full((200, 200), 2.5), np.random.default_rng(1)), 1)
    shares = [(kind == 0).mean(), np.isin(kind, [1, 3]).mean(), (position != 0.5).mean()]
    assert shares == pytest.approx([0.1, 0.15, 0.25], abs=0.01)
    assert (kind[position != 0.5] == 2).all()
