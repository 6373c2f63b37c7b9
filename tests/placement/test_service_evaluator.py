import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog
from scipy.sparse import coo_array, vstack

from sumo_vanet import Plan, Rsu, RsuType, read_plan, read_segments
from sumo_vanet.placement.service import ServiceProblem, at_traffic_level
from sumo_vanet.placement.service.candidates import Candidates, road_sites
from sumo_vanet.placement.service.coverage import cover, cover_exactly
from sumo_vanet.placement.service.draft_plan import DraftPlan
from sumo_vanet.placement.service.encoding import encode
from sumo_vanet.placement.service.greedy import add_greedily
from sumo_vanet.placement.service.sequential import gene_scorer
from sumo_vanet.placement.service.sleep import fewest_awake
from sumo_vanet.radio.catalogue import DEFAULT_CATALOGUE
from tests.support import DATA, EXPECTED, random_grid, straight_segments

seeds = st.integers(0, 10_000)


def max_flow_by_lp(rsu, piece, arc_limits, rsu_limits, supply):
    arcs = np.arange(len(rsu))
    sums = [
        coo_array((np.ones(len(arcs)), (owner, arcs)), shape=(len(limit), len(arcs)))
        for owner, limit in ((rsu, rsu_limits), (piece, supply))
    ]
    bounds = np.column_stack([0 * arc_limits, arc_limits])
    return (
        -linprog(-np.ones(len(arcs)), vstack(sums), np.append(rsu_limits, supply), bounds=bounds).fun
        if len(arcs)
        else 0
    )


@pytest.mark.parametrize("table", EXPECTED["qos of grid-plan.csv"])
@pytest.mark.parametrize("application", ["data", "voice", "video"])
def test_reference_values(table, application):
    qos = ServiceProblem(read_segments(DATA / table), application).qos(read_plan(DATA / "grid-plan.csv"))
    assert qos == pytest.approx(EXPECTED["qos of grid-plan.csv"][table][application], rel=0.005)


def test_the_chord_of_a_disc_is_exact():
    problem = ServiceProblem(straight_segments([[(-900, 0), (900, 0)]], 10))
    assert problem.qos(Plan.of([Rsu(0, 300, RsuType("a", 1, 500))])) == pytest.approx(8)
    assert problem.qos(Plan.of([Rsu(0, 501, RsuType("a", 1, 500))])) == problem.qos(Plan()) == 0


@given(seeds)
def test_equals_an_lp_over_short_pieces_in_any_order(seed):
    segments, random = random_grid(seed, most_density=120), np.random.default_rng(seed)
    plan = Plan.of(
        Rsu(*random.uniform(0, 800, 2), DEFAULT_CATALOGUE[kind]) for kind in random.integers(3, size=5)
    )
    segment, step = np.divmod(np.arange(len(segments) * 150), 150)
    points, supply = segments.points_at(segment, (step + 0.5) / 150), segments.vehicles[segment] / 150
    rsu, piece = np.nonzero(np.linalg.norm(plan.xy[:, None] - points, axis=2) <= plan.ranges[:, None])
    qos = ServiceProblem(segments).qos(plan)
    assert qos == pytest.approx(
        max_flow_by_lp(rsu, piece, supply[piece], plan.user_limits("voice"), supply), rel=0.005
    )
    assert qos == pytest.approx(ServiceProblem(segments).qos(Plan(plan.rsus[::-1])), rel=1e-7)


@given(seeds, st.booleans())
def test_the_incremental_flow_stays_maximal_and_never_understates(seed, two_surveys):
    segments, random = random_grid(seed, 4, 3, 300, 110), np.random.default_rng(seed)
    problem = ServiceProblem(
        segments, other_surveys=[segments.with_density(segments.density[::-1] / 2)] * two_surveys
    )
    candidates = Candidates(problem, road_sites(problem, 150))
    coverage, pool = cover(candidates, 60), np.sort(random.choice(candidates.buildable, 14, replace=False))
    drafts = [DraftPlan(each, candidates.buildable) for each in (coverage, cover_exactly(candidates, pool))]
    for candidate in random.choice(pool, 25):
        for draft in drafts:
            before, change = draft.qos, draft.changes(pool)[pool == candidate][0]
            (draft.remove if candidate in draft.chosen else draft.add)(candidate)
            assert abs(draft.qos - before) == pytest.approx(change, abs=1e-6)
        exact = problem.qos(candidates.plan(drafts[0].chosen))
        assert drafts[1].qos == pytest.approx(exact, abs=2e-3)
        assert drafts[0].qos >= exact - 1e-6
    row = np.repeat(np.arange(len(coverage.limit)), np.diff(coverage.start))
    arcs = np.isin(row // coverage.surveys, drafts[0].chosen)
    limits = [values * coverage.unit for values in (coverage.amount[arcs], coverage.limit, coverage.supply)]
    assert drafts[0].qos == pytest.approx(max_flow_by_lp(row[arcs], coverage.piece[arcs], *limits), abs=1e-4)


@given(seeds)
def test_the_lazy_greedy_takes_the_best_gain_per_cost_at_each_step(seed):
    problem = ServiceProblem(random_grid(seed))
    candidates = Candidates(problem, road_sites(problem, 200))
    coverage, left = cover(candidates, 60), 600.0
    plain = DraftPlan(coverage, candidates.buildable)
    for chosen in add_greedily(
        coverage, DraftPlan(coverage, candidates.buildable).flow, candidates.costs, 3, left
    )[0]:
        options = np.flatnonzero(
            (candidates.costs <= left + 1e-6)
            & ~np.isin(np.arange(candidates.buildable) // 3, plain.chosen // 3)
        )
        rates = plain.changes(options) / candidates.costs[options]
        assert rates[options == chosen] == pytest.approx(rates.max())
        plain.add(chosen)
        left -= candidates.costs[chosen]


@given(seeds)
def test_the_sequential_score_is_close_below_the_evaluators(seed):
    problem, random = (
        ServiceProblem(random_grid(seed, spacing=600, most_density=100)),
        np.random.default_rng(seed),
    )
    encoding = encode(problem)
    genes = random.uniform(0, 4, 12) * (random.random(12) < 0.5)
    ((cost, served),) = gene_scorer(problem, encoding)(genes[None])
    plan = encoding.plan(problem, genes)
    assert cost == pytest.approx(plan.cost)
    assert 0.8 * problem.qos(plan) <= served <= 1.02 * problem.qos(plan)


def test_traffic_levels_scale_each_segment_by_up_to_a_fifth():
    segments = straight_segments([[(x, 0), (x + 1, 0)] for x in range(300)], 10)
    low, normal, high = (at_traffic_level(segments, level).density for level in ("low", "normal", "high"))
    assert (low.min(), low.max(), high.min(), high.max()) == pytest.approx((8, 10, 10, 12), abs=0.05)
    assert (normal == 10).all()


def test_an_rsu_stays_awake_for_the_moment_when_its_twin_is_full():
    kind = RsuType("a", 1, 100, {"voice": 3})
    plan, few, many = Plan.of(Rsu(x, 0, kind) for x in (0, 10, 900)), np.zeros((2, 2)), np.zeros((5, 2))
    assert fewest_awake(plan, "voice", [few, few], 0).sum() == 1
    assert fewest_awake(plan, "voice", [few, many], 0).tolist() == [True, True, False]
    assert fewest_awake(plan, "voice", [few, many], 0.3).sum() == 1
    assert not fewest_awake(plan, "voice", [few[:0]], 0).any()
