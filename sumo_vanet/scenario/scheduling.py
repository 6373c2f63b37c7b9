"""The keys of data scheduling."""

from typing import Annotated, Any, Literal

from pydantic import Field

from sumo_vanet.scenario.section import (
    Count,
    CountRange,
    Listed,
    NotNegative,
    Ordered,
    Positive,
    Section,
    Share,
)


class PaperWorkload(Section):
    """Table I of Dai et al. (2016). A vehicle sets out with copies up to `cache_age` seconds old."""

    items: Annotated[int, Field(ge=1, le=1_000_000)] = 200
    cached: CountRange = (8, 10)
    requested: CountRange = (9, 11)
    valid: Annotated[tuple[Positive, Positive], Listed, Ordered] = (400.0, 500.0)
    cache_age: NotNegative = 120.0


class TravelTimeWorkload(Section):
    """`cached` and `requested` are the most items a vehicle lists. `least_gain` is in seconds.

    `delay_priority` is how many times as much an edge counts in `best` while a vehicle reports a delay on it.
    """

    valid: Positive = 300.0
    cached: Count = 5
    requested: Count = 40
    least_gain: NotNegative = 30.0
    delay_priority: Positive = 10.0


class Scheduling(Section):
    enabled: bool = False
    workload: Literal["travel_times", "paper"] = "travel_times"
    method: str = "best"
    weights: Annotated[tuple[NotNegative, NotNegative], Listed] | None = None
    options: dict[str, Any] = {}
    effort: Positive = 1.0
    horizon: Positive = 20.0
    period: Positive | None = None
    steps_late: Count | None = None
    upload_time: Positive = 2.0
    broadcast_time: Positive = 1.0
    hops: Annotated[int, Field(ge=1, le=10)] = 1
    stays_in_reach: Share | None = None
    decay: str = "linear"
    paper: PaperWorkload = PaperWorkload()
    travel_times: TravelTimeWorkload = TravelTimeWorkload()
