"""What a calibration says of itself. A GEH is of simulated against counted flows, unless it says not."""

from collections import Counter
from typing import Any

import numpy as np

from sumo_vanet.common.arrays import Bools, Floats
from sumo_vanet.common.progress import log
from sumo_vanet.prepare.calibration.calibrate import Trial
from sumo_vanet.prepare.calibration.fitting import geh
from sumo_vanet.prepare.calibration.targets import Targets

_MANY_CUT = 0.15


def _figures(simulated: Floats, counted: Floats) -> dict[str, Any]:
    errors = geh(simulated, counted)[np.isfinite(counted)]
    return {"counters": len(counted), "geh_below_5": (errors < 5).mean(), "mean_geh": errors.mean()}


def _routed(targets: Targets, trial: Trial) -> Floats:
    """Return each target's veh/h if every vehicle drove its whole route in the interval that it sets out."""
    intervals = np.searchsorted(targets.bounds[1:-1], trial.vehicles.departures, "right").tolist()
    passing = Counter(
        (edge, interval)
        for route, interval in zip(trial.vehicles.routes, intervals, strict=True)
        for edge in route.split()
    )
    routed = np.zeros_like(targets.rates)
    for row in targets.report:
        for interval in range(routed.shape[1]) if "target" in row else ():
            routed[row["target"], interval] = sum(passing[edge, interval] for edge in row["edges"].split())
    return routed * 3600 / np.diff(targets.bounds)


def calibration_summary(
    targets: Targets, final: Trial, held_out: Bools, check: Trial | None
) -> dict[str, Any]:
    """`check` is the demand that was fitted without the `held_out` targets."""
    if final.cut_share > _MANY_CUT:
        log.warning(
            "The junctions cannot pass what was counted, "
            "so %.0f%% of the trips start or end beside a counter. "
            "If you have the city's signal programs, pass them with --additional.",
            100 * final.cut_share,
        )
    rows = []
    for row in targets.report:
        target, plain = row.get("target"), {key: value for key, value in row.items() if key != "target"}
        for interval, hour in enumerate(targets.hours if target is not None else ()):
            counted, simulated = targets.rates[target, interval], final.simulated[target, interval]
            figures = {
                "hour": hour,
                "counted": counted,
                "simulated": simulated,
                "geh": geh(simulated, counted),
            }
            if check and held_out[target]:
                figures["held_out_geh"] = geh(check.simulated[target, interval], counted)
            rows.append(plain | figures)
        rows += [plain] * (target is None)
    return {
        **_figures(final.simulated, targets.rates),
        "before_simulation": _figures(_routed(targets, final), targets.rates),
        "held_out": _figures(check.simulated[held_out], targets.rates[held_out]) if check else None,
        "inserted": final.inserted,
        "teleported": final.teleported,
        "cut_share": final.cut_share,
        "matched_by": targets.matched_by,
        "hours": targets.hours,
        "days": targets.days,
        "conflicts": targets.conflicts,
        "matches": rows,
    }
