from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sumo_vanet import InputError, Search, read_vehicles
from sumo_vanet.gateways import GatewayProblem, Rules, Vehicles, evaluate, random_network, solve
from sumo_vanet.gateways.annealing import approximate_front
from sumo_vanet.gateways.comparison import relation
from sumo_vanet.gateways.cop import Cop
from sumo_vanet.gateways.methods import METHODS, PRESETS
from sumo_vanet.gateways.milp import Model, prove_front
from sumo_vanet.gateways.plet import link_lifetimes
from sumo_vanet.gateways.solution import undominated
from sumo_vanet.gateways.sweep import sweep_front
from sumo_vanet.gateways.tracking import Tracker
from tests.gateways.pairwise import eligible, pairwise_front
from tests.support import DATA, EXPECTED

seeds = st.integers(0, 10_000)
REFERENCE = GatewayProblem(*read_vehicles(DATA / "vehicles.csv"))


def points(result):
    return [(solution.connected, solution.shared_traffic) for solution in result.front]


def small_problem(seed, capacity=None, clients=7, gateways=3):
    random = np.random.default_rng(seed)
    groups = [
        replace(group, xy=group.xy / 2.5, heading=random.uniform(-50, 50, len(group)) % 360)
        for group in random_network(clients, gateways, seed)
    ]
    traffic = random.choice([0, 0.5, 1, 2.25, 7], clients)
    return GatewayProblem(replace(groups[0], traffic=traffic), groups[1], Rules(capacity=capacity))


def exhaustive_front(problem):
    least = {}
    for gateways in product(*([-1, *np.flatnonzero(row)] for row in eligible(problem))):
        groups = [
            [w for w, own in zip(problem.clients.traffic, gateways, strict=True) if own == gateway]
            for gateway in set(gateways) - {-1}
        ]
        if all(len(group) <= (problem.rules.capacity or 99) for group in groups):
            count = sum(map(len, groups))
            least[count] = min(
                least.get(count, np.inf), sum((len(group) - 1) * sum(group) for group in groups)
            )
    return [
        (count, cost)
        for count, cost in sorted(least.items(), reverse=True)
        if all(cost < least[more] for more in least if more > count)
    ]


def vehicles(*rows):
    x, speed, heading = np.array(rows, dtype=float).reshape(-1, 3).T
    return Vehicles(
        np.array([f"at{value:g}" for value in x], dtype=object),
        np.column_stack([x, 0 * x]),
        speed,
        heading,
        np.ones(len(x)),
    )


def test_the_reference_front_and_its_choices():
    result = solve(REFERENCE)
    assert points(result) == [tuple(point.values()) for point in EXPECTED["gateways vehicles.csv"]]
    assert result.exact
    chosen = {name: solve(REFERENCE, name).chosen.connected for name in ("best", "nash", *PRESETS)}
    assert chosen == {"best": 8, "nash": 8, "wsa1": 10, "wsa2": 4, "wsa3": 4, "wsa4": 4}
    assert (
        solve(REFERENCE, weights=(12, 1)).chosen.connected
        == solve(REFERENCE, "wsa", weights=(12, 1)).chosen.connected
        == 7
    )


@settings(max_examples=60)
@given(seeds, st.sampled_from([None, None, 1, 2, 3]))
def test_best_and_cop_equal_exhaustive_search(seed, capacity):
    problem = small_problem(seed, capacity)
    expected = exhaustive_front(problem)
    for method in ("best", Cop("weights"), Cop("impact")):
        result = solve(problem, method)
        assert (points(result), result.exact) == (expected, True)
        assert all(
            each == evaluate(problem, each.assignment) and not each.violations for each in result.front
        )
    for name, (alpha, beta) in PRESETS.items():
        chosen = solve(problem, name).chosen
        assert (chosen.connected, chosen.shared_traffic) == max(
            expected, key=lambda point: round(alpha * point[0] - beta * point[1], 9)
        )


@pytest.mark.parametrize("seed", range(3))
def test_best_equals_the_papers_pairwise_model(seed):
    problem = GatewayProblem(*random_network(26, 14, seed))
    assert points(solve(problem)) == pairwise_front(problem)


@settings(max_examples=12)
@given(seeds, st.sampled_from([None, 3]))
def test_the_sweep_the_milp_and_the_annealing_agree(seed, capacity):
    eligibility = max(
        (part.eligibility for part in small_problem(seed, capacity, 14, 5).eligibility.components()),
        key=lambda each: len(each.gateway),
    )
    exact, rough = sweep_front(eligibility, 1e9), approximate_front(eligibility, Search())
    proven, front = prove_front(eligibility, rough, Search()), undominated(exact.costs)
    assert proven.exact
    assert proven.costs[front] == pytest.approx(exact.costs[front])
    assert (rough.costs >= exact.costs - 1e-9).all()
    assert rough.costs[front].sum() <= 1.1 * exact.costs[front].sum() + 1
    for found in (exact, rough, proven):
        known = np.flatnonzero(np.isfinite(found.costs))
        choices = np.array([found.choice(count) for count in known])
        assert [eligibility.cost(choice) for choice in choices] == pytest.approx(found.costs[known])
        assert ((choices >= 0).sum(axis=1) == known).all()
    assert Model(eligibility, 4).solve(Search(), 4)[1] == pytest.approx(
        (4 * np.arange(len(exact.costs)) - exact.costs).max()
    )


def test_a_large_component_is_annealed_and_says_so():
    problem = GatewayProblem(*random_network(500, 50, 1))
    result = solve(problem, search=Search(effort=0.2))
    assert not result.exact
    assert "too large to solve exactly" in result.note
    assert result.front[0].connected == eligible(problem).any(axis=1).sum()
    assert (result.front[-1].connected, result.front[-1].shared_traffic) == (50, 0)
    assert not any(solution.violations for solution in result.front)
    with pytest.raises(InputError, match="Use `best`"):
        solve(GatewayProblem(*random_network(1500, 50, 1)), "cop")


@pytest.mark.parametrize(
    ("rules", "gateway", "connects"),
    [
        (Rules(heading_difference=2), (500, 15, 1), True),
        (Rules(heading_difference=1.9), (500, 15, 1), False),
        (Rules(), (501, 0, 359), False),
        (Rules(distance=None), (9000, 0, 359), True),
        (Rules(), (9, 15.1, 359), False),
        (Rules(speed_difference=None), (9, 40, 359), True),
        (Rules(), (9, 0, 180), False),
        (Rules(heading_difference=None), (9, 0, 180), True),
        (Rules(extra=[lambda clients, gateways: gateways.xy[:, 0] < clients.xy[:, 0]]), (9, 0, 359), False),
    ],
)
def test_each_rule_binds_and_can_be_switched_off(rules, gateway, connects):
    assert solve(GatewayProblem(vehicles((0, 0, 359)), vehicles(gateway), rules)).chosen.connected == connects


@pytest.mark.parametrize("method", [name for name in METHODS if name != "wsa"])
def test_nobody_to_connect_is_an_ordinary_result(method):
    for clients, gateways in [([], []), ([(0, 0, 0)], []), ([], [(0, 0, 0)]), ([(0, 0, 0)], [(900, 0, 0)])]:
        assert points(solve(GatewayProblem(vehicles(*clients), vehicles(*gateways)), method)) == [(0, 0)]


def test_plet_takes_the_longest_link_whatever_the_other_rules():
    assert link_lifetimes(
        np.array([[300.0, 0], [300, 0], [0, 300], [9, 0]]),
        np.array([[10.0, 0], [-10, 0], [10, 0], [0, 0]]),
        500,
    ).tolist() == [20, 80, 40, np.inf]
    chosen = solve(GatewayProblem(vehicles((0, 5, 90)), vehicles((10, 19, 90), (450, 5, 270))), "plet").chosen
    assert (chosen.assignment, chosen.violations) == ({"at0": "at450"}, 1)


def test_the_relations_of_dominance():
    others = [(0, 0), (1, 0), (1, 1), (2, 0), (1, 2), (2, 2)]
    expected = [
        "strictly dominates",
        "dominates",
        "weakly dominates",
        "incomparable",
        "dominated",
        "strictly dominated",
    ]
    assert [relation((1, 1), other) for other in others] == expected


@pytest.mark.parametrize(
    ("method", "weights"),
    [("wsa", None), ("wsa", (0, 0)), ("wsa", (1, -1)), ("wsa1", (1, 1)), ("nash", (1, 1))],
)
def test_weights_that_make_no_sense(method, weights):
    with pytest.raises(InputError, match="weights"):
        solve(REFERENCE, method, weights=weights)


@given(seeds, st.sampled_from([0, 3]), st.sampled_from([None, 2]))
def test_a_live_decision_is_exact_on_small_components(seed, penalty, capacity):
    eligibility = small_problem(seed, capacity, 6).eligibility
    previous = eligibility.gateways_of(eligibility.most_connected(1))
    decision = Tracker((4, 1), penalty).decide(eligibility, previous, previous)
    choices = map(
        np.array,
        product(
            *(
                [-1, *range(low, high)]
                for low, high in zip(eligibility.first, eligibility.first[1:], strict=False)
            )
        ),
    )
    values = [
        decision.eligibility.value(each, 4)
        for each in choices
        if np.bincount(eligibility.gateway[each[each >= 0]]).max(initial=0) <= eligibility.capacity
    ]
    assert decision.eligibility.value(eligibility.choice_of(decision.gateways), 4) == pytest.approx(
        max(values)
    )
    assert decision.eligibility.bonus.sum() == pytest.approx(penalty * (previous >= 0).sum(), abs=1e-4)


def test_live_decisions_settle_near_the_nash_point():
    problem, tracker = GatewayProblem(*random_network(400, 40, 2)), Tracker()
    gateways = everyone = np.full(400, -1)
    for _ in range(8):
        gateways, everyone, *_ = tracker.decide(problem.eligibility, gateways, everyone)
    result, live = solve(problem), evaluate(problem, gateways)
    gains = [
        (each.connected - result.front[-1].connected) * (result.front[0].shared_traffic - each.shared_traffic)
        for each in (live, result.chosen)
    ]
    assert (live.violations, gains[0]) == (0, pytest.approx(gains[1], rel=0.02))
