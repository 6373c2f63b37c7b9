from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

from sumo_vanet import InfeasibleError, Junctions, Plan, Rsu, RsuType, Search, Siting, read_junctions
from sumo_vanet.placement.intersections import IntersectionProblem, evaluate, solve
from sumo_vanet.placement.intersections.acrdv import AcRdv
from sumo_vanet.placement.intersections.solve import METHODS
from tests.placement.instances import assert_keeps_to, random_siting
from tests.support import DATA, EXPECTED, straight_segments

KIND = RsuType("rsu", 139.2, 250)
ANSWERS = EXPECTED["place intersections junctions.csv, by range"]
LIMITS = [
    {},
    {},
    {"max_rsus": 2},
    {"max_rsus": 9},
    {"budget": 450},
    {"no_overlap": True},
    {"no_overlap": True, "max_rsus": 3},
]


def random_junctions(seed, count=10, width=900):
    random = np.random.default_rng(seed)
    return Junctions(
        tuple(map(str, range(count))),
        random.uniform(0, width, (count, 2)),
        random.uniform(0, 900, count),
        random.integers(0, 5, count) * 1.0,
    )


def random_problem(seed, limits):
    junctions = random_junctions(seed)
    return IntersectionProblem(junctions, siting=random_siting(seed, junctions.xy, KIND), **limits)


def feasible_sets(problem):
    """Yield (cost, total priority of the sites, priority covered) of every plan that keeps the rules."""
    sites, standing = problem.sites, problem.covered(problem.siting.existing)
    reach = np.linalg.norm(sites.xy[:, None] - problem.junctions.xy, axis=2) <= 250
    apart = np.linalg.norm(sites.xy[:, None] - sites.xy, axis=2) >= 500
    for size in range(min(problem.max_rsus or 10, len(reach)) + 1):
        for chosen in map(list, combinations(range(len(reach)), size)):
            cost, covered = (139.2 + sites.costs[chosen]).sum(), standing | reach[chosen].any(axis=0)
            spaced = not problem.no_overlap or all(apart[pair] for pair in combinations(chosen, 2))
            if spaced and cost <= (problem.budget or np.inf) and (problem.limited or covered.all()):
                yield round(cost, 6), problem.site_priorities[chosen].sum(), problem.priorities[covered].sum()


def assert_feasible_and_bounded(problem, solution, options):
    assert_keeps_to(problem.siting, solution.plan)
    assert solution == replace(
        evaluate(problem, solution.plan), bound=solution.bound, bound_on=solution.bound_on, gap=solution.gap
    )
    assert len(solution.plan) - len(problem.siting.existing) <= (problem.max_rsus or np.inf)
    assert solution.plan.cost <= (problem.budget or np.inf)
    assert solution.overlap == 0 or not problem.no_overlap
    if problem.limited:
        assert solution.bound >= max(option[2] for option in options) - 1e-6
    else:
        least = min(options)[0]
        assert solution.connectivity == 1
        assert (
            solution.bound
            <= (least if solution.bound_on == "cost" else least / 139.2 + len(problem.siting.existing)) + 1e-6
        )


@pytest.mark.parametrize("reach", ANSWERS)
def test_reference_values(reach):
    summary = solve(
        IntersectionProblem(read_junctions(DATA / "junctions.csv"), float(reach))
    ).chosen.summary()
    assert {key: summary[key] for key in ANSWERS[reach]} == pytest.approx(ANSWERS[reach], abs=1e-6)
    assert summary["bound"] == summary["count"]


@settings(max_examples=80)
@given(st.integers(0, 10_000), st.sampled_from(LIMITS))
def test_best_equals_exhaustive_search(seed, limits):
    problem = random_problem(seed, limits)
    if not (options := list(feasible_sets(problem))):
        with pytest.raises(InfeasibleError):
            solve(problem)
        return
    chosen = solve(problem).chosen
    assert_feasible_and_bounded(problem, chosen, options)
    assert chosen.gap == 0
    if problem.limited:
        assert chosen.covered_priority == pytest.approx(max(option[2] for option in options))
    else:
        cost, priority, _ = min(options, key=lambda option: (option[0], -option[1]))
        new = np.array([not rsu.existing for rsu in chosen.plan])
        assert (chosen.plan.cost, problem.priorities_at(chosen.plan.xy)[new].sum()) == pytest.approx(
            (cost, priority)
        )


@pytest.mark.parametrize("method", [*list(METHODS)[1:], AcRdv(as_printed=True)], ids=str)
@given(seed=st.integers(0, 10_000), limits=st.sampled_from(LIMITS))
def test_published_methods_are_feasible(method, seed, limits):
    problem = random_problem(seed, limits)
    options = list(feasible_sets(problem))
    try:
        chosen = solve(problem, method, search=Search(effort=0.05)).chosen
    except InfeasibleError:
        chosen = None
    if chosen is None:
        assert not options or (problem.no_overlap and not problem.limited)
    else:
        assert_feasible_and_bounded(problem, chosen, options)


def test_on_a_larger_map_the_methods_rank_and_repeat():
    problem = IntersectionProblem(random_junctions(1, 220, 3000))
    methods = [method for method in METHODS if "printed" not in method]
    plans = {method: solve(problem, method).chosen for method in methods}
    counts = {method: len(solution.plan) for method, solution in plans.items()}
    assert plans["best"].bound == counts["best"] <= min(counts.values())
    assert max(counts["acrdv"], counts["hga"], counts["gica"]) < counts["greedy"]
    assert all(solve(problem, method).chosen == plans[method] for method in methods)
    printed = solve(problem, AcRdv(as_printed=True)).chosen
    assert printed.mean_priority < plans["acrdv"].mean_priority


@pytest.mark.parametrize("method", ["gica", "hga"])
def test_the_printed_genetic_methods_seek_mean_priority_and_keep_idle_rsus(method):
    problem, search = IntersectionProblem(random_junctions(1, 30, 1100)), Search()
    ours, printed = (solve(problem, name, search=search).chosen for name in (method, f"{method}-printed"))
    assert printed.mean_priority > ours.mean_priority
    assert len(printed.plan) > len(ours.plan)
    for solution, has_idle in ((ours, False), (printed, True)):
        fewer = map(Plan.of, combinations(solution.plan, len(solution.plan) - 1))
        assert any(problem.covered(plan).all() for plan in fewer) == has_idle


def test_the_printed_ga_finds_the_cover_of_highest_mean_priority():
    problem = IntersectionProblem(random_junctions(3, 8))
    plans = (problem.plan(np.array(each)) for size in range(1, 9) for each in combinations(range(8), size))
    highest = max(evaluate(problem, plan).mean_priority for plan in plans if problem.covered(plan).all())
    assert solve(problem, "gica-printed").chosen.mean_priority == pytest.approx(highest)


@pytest.mark.parametrize("method", ["gica-printed", "hga-printed", "acrdv-printed"])
def test_a_covered_junction_can_be_barred_from_taking_an_rsu(method):
    problem = IntersectionProblem(random_junctions(1, 60, 1500))
    plan = solve(problem, method, options={"skip_covered": True}, search=Search(effort=0.05)).chosen.plan
    assert pdist(plan.xy).min() > 250


def test_the_measures():
    junctions = Junctions(
        ("a", "b", "c"), np.array([[0, 0], [300, 0], [2000, 0.0]]), np.array([100, 50, 0.0]), np.zeros(3)
    )
    problem = IntersectionProblem(junctions, roads=straight_segments([[(0, 0), (2000, 0)]], 0))
    scored = evaluate(problem, Plan.of([Rsu(0, 0, KIND), Rsu(300, 0, KIND)]))
    assert (scored.mean_priority, scored.connectivity) == pytest.approx(((0.7 + 0.35) / 2, 2 / 3))
    assert (scored.coverage, scored.overlap) == pytest.approx((550 / 2000, 200 / 250 / 3))
    assert solve(problem, "greedy").chosen.plan.xy.tolist() == junctions.xy.tolist()


def test_impossible_requests_say_what_is_possible():
    junctions = read_junctions(DATA / "junctions.csv")
    idle = replace(junctions, density=np.zeros(18), popularity=np.zeros(18))
    for problem, message in [
        (
            IntersectionProblem(junctions, siting=Siting(sites=np.array([[750.0, 750]]))),
            "A range of 805 m would reach them all",
        ),
        (IntersectionProblem(junctions, 350, no_overlap=True), "covers 77.8% with 5"),
        (IntersectionProblem(junctions, budget=100), r"cheapest costs \$139.20"),
        (IntersectionProblem(idle, max_rsus=3), "priority 0"),
    ]:
        with pytest.raises(InfeasibleError, match=message):
            solve(problem)
