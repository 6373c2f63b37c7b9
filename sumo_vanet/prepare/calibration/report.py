"""What a calibration says of itself. A figure is of simulated against counted flows, unless it says not."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sumo_vanet.common.arrays import Bools, Floats
from sumo_vanet.common.errors import list_some
from sumo_vanet.common.progress import log
from sumo_vanet.prepare.calibration.calibrate import Trial
from sumo_vanet.prepare.calibration.candidates import FEWEST_EDGES, edge_uses
from sumo_vanet.prepare.calibration.fitting import geh
from sumo_vanet.prepare.calibration.held_out import guess
from sumo_vanet.prepare.calibration.targets import Targets
from sumo_vanet.roads.network import Network

_GOOD_GEH, _ENOUGH_MET = 5.0, 0.85
_IN_SUMO, _FULL, _NO_ROUTE, _CONTRADICTED = (
    "queues in SUMO held its traffic up",
    "the junctions beside it cannot pass so much",
    "no trip can pass it",
    "the counts around it contradict it",
)
# A full junction explains a miss this many turns away.
_NEAR = 3


def _error(modelled: Floats, counted: Floats) -> float:
    """The summed absolute error over the summed count."""
    return float(np.nansum(np.abs(modelled - counted)) / max(np.nansum(counted), 1e-9))


def _figures(modelled: Floats, counted: Floats) -> dict[str, Any]:
    errors = geh(modelled, counted)[np.isfinite(counted)]
    return {
        "counters": len(counted),
        "geh_below_5": (errors < _GOOD_GEH).mean(),
        "mean_geh": errors.mean(),
        "error": _error(modelled, counted),
    }


def _routed(targets: Targets, trial: Trial) -> Floats:
    """Return each target's veh/h if every vehicle drove its whole route in the interval that it sets out."""
    departures, _, routes, under_way = trial.vehicles
    intervals = np.searchsorted(targets.bounds[1:-1], departures[under_way:], "right")
    passes = targets.sums @ edge_uses(routes[under_way:], targets.sums.shape[1]).T
    return passes @ np.eye(len(targets.hours))[intervals] * 3600 / np.diff(targets.bounds)


def _causes(targets: Targets, network: Network, trial: Trial) -> Any:
    """Say why each count was missed in each interval, if it was."""
    near_full = np.isin(np.arange(len(network.edge_ids)), list(trial.full_edges))
    for _ in range(_NEAR):
        near_full[network.turns[near_full[network.turns].any(axis=1)]] = True
    planned, counted = trial.planned, targets.rates
    return np.select(
        [
            ~(geh(trial.simulated, counted) >= _GOOD_GEH),
            np.abs(trial.simulated - planned) > np.abs(planned - counted),
            planned < 1e-3,
            (planned < counted) & (targets.sums @ near_full > 0)[:, None],
        ],
        ["", _IN_SUMO, _NO_ROUTE, _FULL],
        _CONTRADICTED,
    )


def _warn_of_misses(rows: Sequence[dict[str, Any]], met: float, *, is_retimed: bool) -> None:
    if met >= _ENOUGH_MET:
        return
    by_cause: dict[str, dict[str, None]] = {}
    for row in rows:
        if row.get("missed_because"):
            by_cause.setdefault(row["missed_because"], {})[f"'{row['counter']}'"] = None
    causes = "; ".join(f"{list_some(names, 3)}, as {cause}" for cause, names in by_cause.items())
    advice = ""
    if by_cause.keys() & {_FULL, _IN_SUMO} and not is_retimed:
        advice = " Pass the city's signal programs with --additional, or let --retime mend the map's."
    log.warning(
        "Only %.0f%% of the counts are met within a GEH of 5. Missed: %s.%s", 100 * met, causes, advice
    )


def calibration_summary(
    targets: Targets, network: Network, final: Trial, checks: Sequence[tuple[Bools, Trial]] = ()
) -> dict[str, Any]:
    """Each of the `checks` is a demand that was fitted without the targets beside it."""
    counted, causes = targets.rates, _causes(targets, network, final)
    unseen, guessed = np.full((2, *counted.shape), np.nan)
    hidden = np.zeros(len(counted), dtype=bool)
    for part, trial in checks:
        unseen[part], guessed[part] = trial.simulated[part], guess(targets, network, ~part)[part]
        hidden |= part
    rows = []
    for row in targets.report:
        target, plain = row.get("target"), {key: value for key, value in row.items() if key != "target"}
        for interval, hour in enumerate(targets.hours if target is not None else ()):
            at = target, interval
            figures = {"hour": hour, "counted": counted[at], "simulated": final.simulated[at]}
            figures |= {"geh": geh(final.simulated[at], counted[at]), "missed_because": str(causes[at])}
            if hidden[target]:
                figures["held_out_geh"] = geh(unseen[at], counted[at])
                figures |= {"held_out_simulated": unseen[at], "guess": guessed[at]}
            rows.append(plain | figures)
        rows += [plain] * (target is None)
    held_out = None
    if checks:
        held_out = _figures(unseen[hidden], counted[hidden]) | {
            "guess_error": _error(guessed[hidden], counted[hidden]),
            "streets": len(set(np.array(targets.streets)[hidden].tolist())),
            "folds": len(checks),
        }
    summary = _figures(final.simulated, counted)
    _warn_of_misses(rows, summary["geh_below_5"], is_retimed=bool(final.retimed))
    return summary | {
        "before_simulation": _figures(_routed(targets, final), counted),
        "held_out": held_out,
        "inserted": final.inserted,
        "teleported": final.teleported,
        "cut_share": float(
            np.mean([len(route) < FEWEST_EDGES for route in final.vehicles.routes] or [False])
        ),
        "retimed_signals": len(final.retimed),
        "matched_by": targets.matched_by,
        "hours": targets.hours,
        "days": targets.days,
        "conflicts": targets.conflicts,
        "matches": rows,
    }
