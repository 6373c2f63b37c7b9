from itertools import combinations

import networkx
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from sumo_vanet import InfeasibleError, Plan, Rsu, RsuType, Siting, read_segments
from sumo_vanet.placement.delay import DelayProblem, evaluate, solve
from sumo_vanet.placement.delay.odel import Odel
from sumo_vanet.radio.formulas import p_corridor
from tests.placement.instances import assert_keeps_to, random_siting
from tests.support import DATA, EXPECTED, random_grid, straight_segments

KIND = RsuType("rsu", 139.2, 250)
ANSWERS = EXPECTED["place delay grid-segments.csv, by threshold"]


def random_problem(seed, threshold):
    segments = random_grid(seed, 3, 3 if seed % 2 else 2, most_density=20)
    return DelayProblem(
        segments,
        threshold,
        siting=random_siting(seed, segments.points_at(np.arange(len(segments)), 0.5), KIND),
    )


def optimum(problem):
    """Try every set of sites, with the evaluator's delays from each alone."""
    sites, standing = problem.sites, problem.delays(problem.siting.existing.xy, 250)
    alone = np.array([problem.delays(xy[None], 250) for xy in sites.xy])
    values = [np.inf]
    for chosen in (
        list(each) for size in range(len(alone) + 1) for each in combinations(range(len(alone)), size)
    ):
        delays = np.min([standing, *alone[chosen]], axis=0)[problem.has_traffic]
        values += [(139.2 + sites.costs[chosen]).sum() / 3 + 2 * delays.sum() / 3] * int(
            delays.max() < problem.threshold
        )
    return min(values)


@pytest.mark.parametrize("threshold", ANSWERS)
def test_reference_values(threshold):
    summary = solve(
        DelayProblem(read_segments(DATA / "grid-segments.csv"), float(threshold))
    ).chosen.summary()
    assert {key: summary[key] for key in ANSWERS[threshold]} == pytest.approx(ANSWERS[threshold], abs=1e-4)
    assert summary["bound"] == summary["objective"]


@given(st.integers(0, 10_000))
def test_the_evaluator_equals_a_plain_one(seed):
    segments = random_grid(seed, most_density=20)
    linked = p_corridor(segments.density)
    times = segments.lengths * (linked * 0.01 / 250 + (1 - linked) / segments.speed)
    graph = networkx.Graph(
        (a, b, {"weight": (times[a] + times[b]) / 2})
        for a, b in combinations(range(12), 2)
        if set(segments.nodes[a]) & set(segments.nodes[b])
    )
    middles = segments.points_at(np.arange(12), 0.5)
    covered = np.flatnonzero(np.hypot(*(middles - middles[seed % 12]).T) <= 250)
    total = sum(
        min(networkx.dijkstra_path_length(graph, segment, end) - times[end] / 2 for end in covered)
        for segment in range(12)
        if segments.density[segment] and segment not in covered
    )
    scored = evaluate(DelayProblem(segments, 10), Plan.of([Rsu(*middles[seed % 12], KIND)]))
    assert scored.objective == pytest.approx(139.2 / 3 + 2 * total / 3)


@given(st.integers(0, 10_000), st.sampled_from([0.5, 8, 20, 45, 1000]))
def test_best_equals_exhaustive_search(seed, threshold):
    problem = random_problem(seed, threshold)
    if (least := optimum(problem)) == np.inf:
        with pytest.raises(InfeasibleError, match="cannot be met"):
            solve(problem)
    else:
        chosen = solve(problem).chosen
        assert (chosen.objective, chosen.bound) == pytest.approx((least, least))
        assert_keeps_to(problem.siting, chosen.plan)


@given(st.integers(0, 10_000), st.sampled_from([20, 45, 1000]))
def test_odel_is_feasible_and_never_beats_the_optimum(seed, threshold):
    problem = random_problem(seed, threshold)
    try:
        chosen = solve(problem, Odel(iterations=30)).chosen
    except InfeasibleError:
        assume(False)
    assert_keeps_to(problem.siting, chosen.plan)
    assert chosen.max_delay < threshold
    assert chosen.bound - 1e-9 <= optimum(problem) <= chosen.objective + 1e-9
    assert chosen.objective == evaluate(problem, chosen.plan).objective


def test_odel_finds_the_optimum_among_its_own_candidates():
    problem = DelayProblem(random_grid(2, 5, 5, 500, 25), 40)
    restricted = DelayProblem(problem.segments, 40, siting=Siting(sites=Odel().candidates(problem).xy))
    assert len(restricted.sites.xy) == (p_corridor(problem.segments.density) < 0.9).sum()
    assert solve(problem, "odel").chosen.objective == pytest.approx(solve(restricted).chosen.objective)


def test_odel_names_the_failing_segments_and_the_threshold_that_works():
    segments = read_segments(DATA / "grid-segments.csv")
    with pytest.raises(InfeasibleError, match=r"fail: s15, s4\..*above 4.617 s"):
        solve(DelayProblem(segments, 3), "odel")
    assert solve(DelayProblem(segments, 4.617), Odel(iterations=5)).chosen.feasible


def test_a_message_has_arrived_when_it_enters_a_covered_segment():
    problem = DelayProblem(
        straight_segments([[(x, 0), (x + 500, 0)] for x in (0, 500, 1000)], [1, 20, 9]), 99
    )
    _, second, third = problem.times
    assert problem.delays(problem.midpoints[:1], 250) == pytest.approx([0, second / 2, second + third / 2])


def test_a_road_apart_needs_its_own_rsu_only_if_it_has_traffic():
    ends = [[(0, 0), (400, 0)], [(5000, 0), (5400, 0)]]
    assert [
        len(solve(DelayProblem(straight_segments(ends, density), 999)).chosen.plan)
        for density in ([5, 5], [5, 0])
    ] == [2, 1]
    with pytest.raises(InfeasibleError, match="No threshold can be met"):
        solve(DelayProblem(straight_segments(ends, 5), 999, siting=Siting(sites=np.array([[200.0, 0]]))))
    with pytest.raises(InfeasibleError, match="no traffic"):
        solve(DelayProblem(straight_segments(ends, 0), 10))
