"""The span of time that a scenario drives: plain SUMO's, unless the scenario gives another."""

import math
from typing import NamedTuple

from sumo_vanet.common.errors import InputError
from sumo_vanet.inputs.route_files import Departures, scan_departures, state_time
from sumo_vanet.inputs.sumocfg import SumoConfig
from sumo_vanet.scenario.schema import Scenario
from sumo_vanet.scenario.timeline import DEFAULT_DURATION, Timeline, plan_timeline

_SHORTEST_DEFAULT_DURATION = 60.0


class Span(NamedTuple):
    """With `until_empty`, SUMO goes on after the timeline for as long as it expects traffic."""

    timeline: Timeline
    until_empty: bool


def begin_and_departures(scenario: Scenario, config: SumoConfig) -> tuple[float, Departures | None]:
    asked, saved = scenario.begin if scenario.begin is not None else config.time("begin"), state_time(config)
    # Only an offset lets SUMO begin at another time than the state's.
    if saved is not None and (asked is None or "load-state.offset" not in config.options):
        if scenario.begin not in (None, saved):
            raise InputError(
                f"The saved state is of {saved:g} s, so the scenario cannot begin at {scenario.begin:g} s. "
                "Leave out `begin`, or shift the state with sumo.options.load-state.offset."
            )
        asked = saved
    departures = scan_departures(config, asked or 0.0)
    if asked is None and departures and not scenario.sumo.config:
        return math.floor(departures.first), departures
    return asked or 0.0, departures


def plan_span(
    scenario: Scenario, config: SumoConfig, begin: float, departures: Departures | None, *, deploys: bool
) -> Span:
    """`departures` is None where the demand is generated."""
    end = config.time("end")
    if not scenario.duration and end is not None and 0 <= end <= begin:
        raise InputError(
            f"The scenario begins at {begin:g} s, but its `end` is {end:g} s. Give a --duration."
        )
    duration = scenario.duration or (end - begin if end and end > 0 else None)
    until_empty = duration is None and departures is not None and departures.keeps_sumo_going
    if duration is None and departures:
        duration = math.ceil(max(departures.last, departures.first + _SHORTEST_DEFAULT_DURATION) - begin)
    first = departures.first if departures else begin
    timeline = plan_timeline(
        scenario, begin, duration or DEFAULT_DURATION, deploys=deploys, idle=first - begin
    )
    if first >= timeline.survey_end:
        raise InputError(
            f"The first vehicle leaves at {first:g} s, but the survey ends at {timeline.survey_end:g} s. "
            f"Start later with --set begin={math.floor(first)}, or raise --duration."
        )
    return Span(timeline, until_empty)
