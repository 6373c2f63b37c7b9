"""The traffic and connectivity figures of a run's summary."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sumo_vanet.common.arrays import Floats
from sumo_vanet.common.progress import log
from sumo_vanet.control.link_survey import LinkSurvey
from sumo_vanet.control.traffic_survey import TrafficSurvey
from sumo_vanet.radio.formulas import p_connected, p_corridor
from sumo_vanet.scenario.timeline import Timeline

_TELEPORTS_OF_A_JAM, _BACKLOG_OF_A_JAM = 0.02, 0.05


def traffic_summary(counters: Sequence[Mapping[str, float]], timeline: Timeline) -> dict[str, Any] | None:
    """Totals cover the whole run; `mean_vehicles` leaves out the warm-up."""
    if not counters:
        return None
    last = counters[-1]
    running = [row["running"] for row in counters if timeline.survey_begin < row["time"] <= timeline.end]
    return {
        "wanted": int(last["inserted"] + last["waiting"]),
        **{name: int(last[name]) for name in ("inserted", "arrived", "teleported")},
        "mean_vehicles": float(np.mean(running)) if running else None,
        "peak_vehicles": int(max(row["running"] for row in counters)),
        **{name: last[name] if last["arrived"] else None for name in ("mean_travel_time", "mean_time_loss")},
    }


def warn_of_jams(traffic: Mapping[str, Any]) -> None:
    wanted, inserted, teleported = traffic["wanted"], traffic["inserted"], traffic["teleported"]
    if teleported > _TELEPORTS_OF_A_JAM * inserted:
        log.warning(
            "Gridlock: SUMO teleported vehicles %d times among %d. Lower the demand.", teleported, inserted
        )
    if wanted - inserted > max(_BACKLOG_OF_A_JAM * wanted, 5):
        log.warning(
            "Gridlock: %d of %d vehicles found no room to enter. Lower the demand.", wanted - inserted, wanted
        )


def connectivity_summary(survey: TrafficSurvey, links: LinkSurvey) -> dict[str, Any]:
    """Predicted and measured are means over the same road, weighted by length."""
    segments, radio_range = survey.segments(), survey.radio_range

    def means(predicted: Floats, measured: Floats) -> list[float | None]:
        known = np.isfinite(measured)
        return [
            float(np.average(values[known], weights=segments.lengths[known])) if known.any() else None
            for values in (predicted, measured)
        ]

    pairs = {
        "p_connected": means(
            p_connected(segments.density, segments.lengths, radio_range), survey.measured_connected
        ),
        "p_corridor": means(p_corridor(segments.density, radio_range), survey.measured_corridor),
    }
    return {
        "range": radio_range,
        **{
            side: {name: pair[index] for name, pair in pairs.items()}
            for index, side in enumerate(("predicted", "measured"))
        },
        **links.summary(),
    }
