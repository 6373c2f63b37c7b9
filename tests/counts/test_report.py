import numpy as np
import pytest

from sumo_vanet.prepare.calibration.calibrate import Trial
from sumo_vanet.prepare.calibration.report import calibration_summary
from sumo_vanet.prepare.calibration.targets import Targets
from sumo_vanet.prepare.route_file import Vehicles


def test_the_fit_before_simulation_counts_the_routes_and_not_what_sumo_drove():
    report = [{"edges": "a -a", "target": 0}, {"edges": "b", "target": 1}, {"edges": "b", "target": 1}, {}]
    rates, bounds = np.array([[4.0, 0], [2, 51]]), np.array([1800.0, 3600, 7200])
    targets = Targets([(0, 1), (2,)], rates, bounds, [0, 1], (), "edge", report, [])
    vehicles = Vehicles(np.array([1800.0, 3599, 3600]), ["car"] * 3, ["a b", "-a", "c b"])
    summary = calibration_summary(targets, Trial(vehicles, rates, 3, 0, 0), np.zeros(2, bool), None)
    assert summary["geh_below_5"] == 1
    # Only the last is missed, with 1 vehicle for 51.
    missed = 50 / np.sqrt(26)
    assert summary["before_simulation"] == pytest.approx(
        {"counters": 2, "geh_below_5": 0.75, "mean_geh": missed / 4}
    )
