import numpy as np
import pytest

import sumo_vanet
from sumo_vanet.prepare.calibration.calibrate import Trial
from sumo_vanet.prepare.calibration.candidates import edge_uses
from sumo_vanet.prepare.calibration.held_out import guess, hidden_parts
from sumo_vanet.prepare.calibration.report import calibration_summary
from sumo_vanet.prepare.calibration.targets import Targets
from sumo_vanet.prepare.route_file import Vehicles


@pytest.fixture(scope="module")
def network(town_network):
    return sumo_vanet.read_network(town_network)


def targets_on(network, places, rates, streets=None, bounds=(0, 3600)):
    report = [{"counter": f"c{place}", "edges": "", "target": place} for place in range(len(places))]
    sums, hours = edge_uses(places, len(network.edge_ids)), list(range(len(bounds) - 1))
    rates, bounds = np.array(rates, float).reshape(len(places), -1), np.array(bounds, float)
    return Targets(places, rates, bounds, hours, (), "edge", report, [], sums, streets or [""] * len(places))


def trial_of(vehicles, simulated, planned=None, full=()):
    planned = simulated if planned is None else planned
    return Trial(vehicles, simulated, planned, np.zeros(0), set(full), 3, 0, {})


def test_the_fit_before_simulation_counts_the_routes_and_not_what_sumo_drove(network):
    targets = targets_on(network, [(0, 1), (2,)], [[4, 0], [2, 51]], bounds=(1800, 3600, 7200))
    vehicles = Vehicles(np.array([1800.0, 3599, 3600]), ["car"] * 3, [(0, 2), (1,), (3, 4, 2)])
    summary = calibration_summary(targets, network, trial_of(vehicles, targets.rates))
    assert (summary["geh_below_5"], summary["cut_share"]) == (1, 2 / 3)
    # Only the last is missed, with 1 vehicle for 51.
    missed = 50 / np.sqrt(26)
    assert summary["before_simulation"] == pytest.approx(
        {"counters": 2, "geh_below_5": 0.75, "mean_geh": missed / 4, "error": 50 / 57}
    )


def test_every_missed_count_has_its_cause(network, caplog):
    targets = targets_on(network, [(edge,) for edge in range(5)], [500] * 5)
    planned, simulated = np.array([[500, 500, 0, 200, 900], [490, 100, 0, 200, 900]], float)[:, :, None]
    vehicles = Vehicles(np.zeros(1), ["car"], [(0, 1, 2)])
    rows = calibration_summary(targets, network, trial_of(vehicles, simulated, planned, [3]))["matches"]
    for row, words in zip(rows, ["", "queues", "no trip", "cannot pass", "contradict"], strict=True):
        assert words in row["missed_because"]
        assert bool(words) == bool(row["missed_because"]) == (f"'{row['counter']}'" in caplog.text)
    assert "Only 20%" in caplog.text
    assert "--retime" in caplog.text


def test_streets_are_hidden_whole_and_each_once(network):
    streets = list("aaabbcdddde")
    targets, random = (
        targets_on(network, [(e,) for e in range(11)], [1] * 11, streets),
        np.random.default_rng(1),
    )
    folds, (share,) = hidden_parts(targets, 0, 3, random), hidden_parts(targets, 0.3, 0, random)
    assert (np.sum(folds, axis=0) == 1).all()
    for part in (*folds, share):
        assert set(np.array(streets)[part]).isdisjoint(np.array(streets)[~part])
        assert 0 < part.sum() < 11
    assert hidden_parts(targets_on(network, [(0,), (1,)], [1, 1]), 0.5, 0, random) == []


def test_the_guess_is_the_median_a_lane_of_the_class(network):
    classes, lanes = np.array(network.edge_classes), network.edge_lanes
    main, side = (np.flatnonzero(classes == name)[:4].tolist() for name in ("primary", "residential"))
    edges = [*main, side[0]]
    targets = targets_on(network, [(edge,) for edge in edges], lanes[edges] * [100, 200, 900, 7, 7])
    guessed = guess(targets, network, np.array([True, True, True, False, False]))
    assert guessed[3:, 0].tolist() == [200 * lanes[main[3]], 200 * lanes[side[0]]]
