from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sumo_vanet
from sumo_vanet.scheduling import Items, ScheduleProblem, Visit, random_snapshot, solve
from sumo_vanet.scheduling.rolling import prices_of
from tests.scheduling.plain import awkward_snapshot, plain_rolled
from tests.scheduling.test_live import SLOW, scenario


def rolled(problem, weights=(0.5, 0.5)):
    return solve(problem, weights=weights, options={"rolling": True}).chosen


def with_priority(problem, priority):
    return replace(problem, items=replace(problem.items, priority=priority))


def one_slot(*visits, ages=(10.0, 10.0)):
    return ScheduleProblem(Items(["a", "b"], -np.array(ages), np.full(2, 100.0)), {"r": visits}, 1)


@given(st.integers(0, 10_000), st.sampled_from([0, 0.3, 0.5, 0.7]), st.sampled_from([(2, 1), (0.5, 1.5)]))
def test_the_kernel_equals_its_plain_twin(seed, weight, times):
    priority = np.random.default_rng(seed).uniform(1, 3, 6)
    problem, weights = (
        with_priority(awkward_snapshot(seed, 3, 6, 9, 12, times), priority),
        (weight, 1 - weight),
    )
    bar, floor, *_ = prices_of(problem.arrays, weights, priority)
    assert rolled(problem, weights).operations == plain_rolled(problem, bar, floor, min(0.8 - bar / 2, 1))


def test_a_vehicle_that_is_leaving_goes_first_unless_an_item_has_priority():
    problem = one_slot(Visit("staying", 90, ["a"]), Visit("leaving", 2, ["b"]))
    assert rolled(problem).operations["r"] == (("b", "broadcast"),)
    assert rolled(with_priority(problem, [10, 1])).operations["r"] == (("a", "broadcast"),)


@pytest.mark.parametrize("priority", [[1], [1, 0], [1, np.nan], [1, np.inf]])
def test_bad_priorities_are_refused(priority):
    with pytest.raises(sumo_vanet.InputError, match="above 0 for every item"):
        with_priority(one_slot(), priority)


@pytest.mark.parametrize("weights", [(0, 1), (0.5, 0.5), (1, 0)])
def test_old_copies_are_sent_when_there_are_no_others_and_nothing_is_no_error(weights):
    assert rolled(one_slot(Visit("v", 9, ["a", "b"]), ages=(95.0, 90.0)), weights).served == 1
    assert rolled(one_slot(), weights).served == 0
    assert rolled(ScheduleProblem(Items([], np.zeros(0), np.zeros(0)), {}, 5), weights).served == 0


def test_the_weights_trade_the_ratio_for_the_quality():
    low, even, high = (rolled(random_snapshot(), (weight, 1 - weight)) for weight in (0.1, 0.5, 0.9))
    assert low.served < even.served < high.served
    assert low.quality > even.quality > high.quality


def test_live_it_beats_pbs_on_both_figures():
    settings = {"scheduling.weights": (0.6, 0.4)}
    best, pbs = sumo_vanet.compare(
        "dtdm", methods="best,pbs", seeds=1, duration=600, settings=settings, workers=1
    ).values["runs"]
    assert best["service_ratio"] > pbs["service_ratio"]
    assert best["quality"] > pbs["quality"]


SEEN = []


def watching(problem, weights, search):
    SEEN.append(problem.items.priority)
    return {}


def test_an_edge_has_priority_once_a_vehicle_reports_a_delay_on_it():
    settings = {"scheduling.method": f"{__name__}:watching", "scheduling.travel_times.delay_priority": 7}
    outcome = sumo_vanet.run(scenario(SLOW), duration=300, settings=settings)
    edges = sumo_vanet.read_network(next(outcome.path.rglob("*.net.xml*"))).edge_ids
    assert SEEN[0][edges.index("B1C1")] == 1
    assert SEEN[-1][edges.index("B1C1")] == 7
    assert (SEEN[-1] == 1).mean() > 0.7
