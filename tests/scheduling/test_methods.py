from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sumo_vanet import InputError, Search, read_snapshot
from sumo_vanet.scheduling import Items, ScheduleProblem, Visit, best, evaluate, random_snapshot, solve
from sumo_vanet.scheduling.modtdm import _improve
from sumo_vanet.scheduling.snapshot_arrays import Timetable, empty_timetable, item_operations, timetable_of
from sumo_vanet.scheduling.solution import numbered
from tests.scheduling.plain import awkward_snapshot, exhaustive_front, plain_score, requests_of
from tests.support import DATA, EXPECTED

QUICK = {"best": {}, "modtdm": {"iterations": 30}, "pbs": {}, "paper_pbs": {}, "edf": {}}
SEEDS = st.integers(0, 10_000)


def points(result):
    return np.array([(each.served, each.quality) for each in result.front])


def test_best_finds_the_reference_front():
    result = solve(read_snapshot(DATA / "snapshot.json"))
    expected = [(point["service_ratio"], point["quality"]) for point in EXPECTED["schedule snapshot.json"]]
    assert result.exact
    assert np.allclose([(each.service_ratio, each.quality) for each in result.front], expected, atol=1e-6)
    assert (result.chosen.service_ratio, round(result.chosen.quality, 6)) == (0.5, 0.960574)


def test_the_annealing_alone_finds_the_reference_front(monkeypatch):
    problem = read_snapshot(DATA / "snapshot.json")
    exact = solve(problem)
    monkeypatch.setattr(best, "is_small", lambda snapshot: False)
    annealed = solve(problem)
    assert not annealed.exact
    assert np.allclose(points(annealed), points(exact))


@pytest.mark.parametrize(
    "shape",
    [{}, {"rsus": 1, "horizon": 5}, {"rsus": 3, "items": 2}, {"times": (1, 1.5)}, {"items": 1, "horizon": 5}],
)
@given(seed=SEEDS)
def test_best_equals_exhaustive_search(shape, seed):
    problem = awkward_snapshot(seed, **shape)
    result = solve(problem)
    assert result.exact
    assert np.allclose(points(result), exhaustive_front(problem))


@given(SEEDS, st.sampled_from([(2, 1), (0.3, 0.7), (1.1, 0.1)]))
def test_the_evaluator_equals_its_plain_twin_on_any_schedule(seed, times):
    problem, random = awkward_snapshot(seed, 3, 4, 9, 9, times), np.random.default_rng(seed)
    length = int(9 / max(times))
    operations = {
        rsu: [(f"d{random.integers(4)}", random.choice(["upload", "broadcast"])) for _ in range(length)]
        for rsu in problem.rsus
    }
    served, schedule = plain_score(problem, operations), evaluate(problem, operations)
    assert schedule.served == len(served)
    assert schedule.quality * schedule.served == pytest.approx(sum(served.values()))


@pytest.mark.parametrize("method", QUICK)
@given(seed=SEEDS, times=st.sampled_from([(2, 1), (0.3, 0.7), (3, 20)]))
def test_no_schedule_overruns_the_horizon_or_serves_a_request_twice(method, seed, times):
    problem = awkward_snapshot(seed, 4, 9, 12, 14, times)
    for schedule in solve(problem, method, options=QUICK[method], search=Search(seed, 0.1)).front:
        served = plain_score(problem, schedule.operations)
        assert schedule.service_ratio == pytest.approx(len(served) / len(requests_of(problem)))
        assert schedule.quality * schedule.served == pytest.approx(sum(served.values()))


def two_rsus(horizon=6, **changes):
    items = Items(["a", "b", "c"], np.array([-80.0, -10, -50]), np.full(3, 100.0))
    rsus = {
        "one": [Visit("holder", 2, ["c"], {"a": -5}), Visit("late", 9, ["b"], {"c": -1})],
        "two": [Visit("x", 9, ["a", "b"]), Visit("y", 9, ["a"])],
    }
    return ScheduleProblem(items, rsus, horizon, **changes)


def test_an_upload_is_in_time_for_a_broadcast_elsewhere_that_starts_as_it_ends():
    waited = [("c", "broadcast"), ("c", "broadcast"), ("a", "broadcast")]
    assert evaluate(two_rsus(), {"one": [("a", "upload")], "two": waited}).quality == pytest.approx(0.93)
    assert evaluate(two_rsus(), {"one": [("a", "upload")], "two": waited[1:]}).quality == pytest.approx(0.19)


def test_the_baselines_follow_their_rules():
    by_benefit, by_deadline = (solve(two_rsus(), name).chosen.operations["one"] for name in ("pbs", "edf"))
    assert by_benefit[0] == ("b", "broadcast")
    assert by_deadline[:3] == (("a", "upload"), ("b", "broadcast"), ("c", "upload"))


@given(SEEDS)
def test_under_the_papers_pbs_each_rsu_plans_as_if_it_were_alone(seed):
    problem = awkward_snapshot(seed, 3, 6, 9, 12)
    for rsu, row in solve(problem, "paper_pbs").chosen.operations.items():
        alone = replace(problem, rsus={rsu: problem.rsus[rsu]})
        assert solve(alone, "paper_pbs").chosen.operations[rsu] == row


def test_the_papers_pbs_ranks_by_benefit_alone_and_ours_per_second():
    items = Items(["stale", "fair"], np.array([-90.0, -40]), np.full(2, 100.0))
    visits = [Visit("holder", 9, [], {"stale": 0}), Visit("asker", 9, ["stale", "fair"])]
    problem = ScheduleProblem(items, {"r": visits}, 9)
    # The upload adds 0.9 in 2 s, and the broadcast brings 0.6 in 1 s.
    assert solve(problem, "paper_pbs").chosen.operations["r"][0] == ("stale", "upload")
    assert solve(problem, "pbs").chosen.operations["r"][0] == ("fair", "broadcast")


def test_modtdm_puts_broadcasts_after_their_uploads_here_and_elsewhere():
    problem = two_rsus()
    before = {
        "one": [("c", "broadcast"), ("a", "upload"), ("c", "upload")],
        "two": [("a", "broadcast"), ("b", "broadcast")],
    }
    after = {"one": [before["one"][place] for place in (1, 2, 0)], "two": before["two"][::-1]}
    child = Timetable(*timetable_of(problem.arrays, numbered(problem, before)))
    _improve(problem.arrays, child, empty_timetable(problem.arrays), np.zeros(4))
    assert list(map(list, item_operations(problem.arrays, child))) == list(
        map(list, numbered(problem, after))
    )


def test_best_beats_the_papers_methods_and_a_seed_repeats_it():
    problem = random_snapshot()
    ours, modtdm, *baselines = (solve(problem, name) for name in QUICK)
    assert ours == solve(problem)
    assert ours.hypervolume > modtdm.hypervolume > max(each.hypervolume for each in baselines)
    merits = [each.chosen.service_ratio + each.chosen.quality for each in (ours, modtdm, *baselines)]
    assert merits[0] > max(merits[1:])
    assert solve(problem, weights=(1, 0)).chosen.service_ratio > 1.5 * ours.chosen.service_ratio


@pytest.mark.parametrize("method", QUICK)
def test_nothing_to_do_is_an_ordinary_result(method):
    items, nothing = two_rsus().items, Items([], np.zeros(0), np.zeros(0))
    for problem in (
        ScheduleProblem(items, {}, 5),
        ScheduleProblem(nothing, {"idle": []}, 5),
        ScheduleProblem(items, {"idle": [], "holding": [Visit("v", 9, [], {"a": 0})]}, 50),
        two_rsus(horizon=0.5),
    ):
        chosen = solve(problem, method, options=QUICK[method]).chosen
        assert (chosen.service_ratio, chosen.quality, list(chosen.operations)) == (0, 0, list(problem.rsus))


def test_a_decay_and_a_method_of_ones_own():
    def only_b(problem, weights, search):
        return {"two": [("b", "broadcast")]}

    assert solve(two_rsus(decay=lambda age: 1 - age**2), only_b).chosen.quality == pytest.approx(0.99)
    assert solve(two_rsus(decay="step"), only_b).chosen.quality == 1
    with pytest.raises(InputError, match="never rise"):
        two_rsus(decay=lambda age: age)
    with pytest.raises(InputError, match="takes 8 s, but the horizon is 6 s"):
        evaluate(two_rsus(), {"one": [("a", "upload")] * 4})
