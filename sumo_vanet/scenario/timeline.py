"""When a run warms up, surveys and measures."""

import math
from dataclasses import dataclass

from sumo_vanet.common.errors import InputError
from sumo_vanet.scenario.schema import Scenario

DEFAULT_DURATION = 1800.0
_LONGEST_DEFAULT_WARMUP = 600.0


@dataclass(frozen=True)
class Timeline:
    """Simulation times in seconds. The survey ends, and the RSUs go up, at `survey_end`."""

    begin: float
    survey_begin: float
    survey_end: float
    end: float


def usual_warmup(duration: float) -> float:
    return math.floor(min(duration / 3, _LONGEST_DEFAULT_WARMUP))


def plan_timeline(
    scenario: Scenario, begin: float, duration: float, *, deploys: bool, idle: float = 0.0
) -> Timeline:
    """Divide `duration`: by default a third warms up, and a run that deploys surveys half of the rest.

    `idle` seconds pass before the first vehicle. If they outlast that warm-up, the division follows them.
    """
    warmup = scenario.warmup
    if warmup is None:
        warmup = usual_warmup(duration)
        if warmup < idle < duration:
            warmup = math.floor(idle + min((duration - idle) / 3, _LONGEST_DEFAULT_WARMUP))
    survey = duration - warmup
    if deploys:
        survey = scenario.survey.duration or math.floor(survey / 2)
    period = scenario.survey.period
    if survey < period or duration - warmup - survey < deploys * scenario.placement.period:
        given = (
            f" and a survey of {scenario.survey.duration:g} s" if deploys and scenario.survey.duration else ""
        )
        raise InputError(
            f"A duration of {duration:g} s with a warm-up of {warmup:g} s{given} leaves no time to "
            f"{'survey and then measure' if deploys else 'survey'}. Raise --duration or lower --warmup."
        )
    return Timeline(begin, begin + warmup, begin + warmup + survey, begin + duration)
