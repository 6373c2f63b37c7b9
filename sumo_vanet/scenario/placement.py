"""The keys that say which plan is wanted. `place` takes the same ones as flags."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from sumo_vanet.radio.catalogue import PLAIN_RSU_COST
from sumo_vanet.scenario.section import Listed, Period, Positive, Section, Share

#: In place of a file of sites: the junctions with traffic signals.
SIGNALS = "signals"

_ONLY_FOR = {
    **dict.fromkeys(("target_qos", "stages", "other_surveys", "traffic"), ("service",)),
    **dict.fromkeys(("hops", "equipment", "years", "reliability"), ("service",)),
    **dict.fromkeys(("max_rsus", "no_overlap", "density_weight"), ("intersections",)),
    **dict.fromkeys(("range", "rsu_cost"), ("delay", "intersections")),
    "budget": ("service", "intersections"),
    **dict.fromkeys(("threshold", "connectivity"), ("delay",)),
}


class Placement(Section):
    enabled: bool = True
    problem: Literal["service", "delay", "intersections"] = "service"
    method: str = "best"
    options: dict[str, Any] = {}
    effort: Positive = 1.0
    time_limit: Positive | None = None
    plan: Path | None = None
    period: Period = 1.0

    existing: Path | None = None
    forbidden: Path | None = None
    sites: Literal["signals"] | Path | None = None

    application: str = "voice"
    catalogue: Path | None = None
    budget: Positive | None = None
    target_qos: Positive | None = None
    stages: Annotated[tuple[Positive, ...], Listed] = ()
    other_surveys: Annotated[tuple[Path, ...], Listed] = ()
    traffic: Literal["low", "normal", "high"] = "normal"
    forecast: bool | None = None
    hops: Annotated[int, Field(ge=1, le=20)] = 1
    equipment: Literal["its-g5", "c-v2x"] | None = None
    years: Annotated[float, Field(ge=0, le=100)] = 10.0
    reliability: Annotated[float, Field(ge=0.5, lt=1)] = 0.9

    range: Positive | None = None
    rsu_cost: Positive = PLAIN_RSU_COST
    threshold: Positive | None = None
    connectivity: Literal["measured", "formula"] = "measured"
    max_rsus: Annotated[int, Field(ge=1)] | None = None
    no_overlap: bool = False
    density_weight: Share = 0.7

    @property
    def needs_frames(self) -> bool:
        """Whether `place` reads a survey's sampled frames."""
        return bool(self.hops > 1 or self.equipment or self.forecast)

    @model_validator(mode="after")
    def _check_keys_suit_the_problem(self) -> Self:
        for key, problems in _ONLY_FOR.items():
            if self.problem not in problems and getattr(self, key) != type(self).model_fields[key].default:
                raise ValueError(
                    f"'{key}' belongs to the {' and '.join(problems)} problem, not to {self.problem}"
                )
        if self.problem == "delay" and self.threshold is None:
            raise ValueError("the delay problem needs a 'threshold' in seconds")
        if self.max_rsus and self.budget:
            raise ValueError("give 'max_rsus' or 'budget', not both")
        if self.equipment and (self.hops > 1 or self.catalogue or self.other_surveys):
            raise ValueError(
                "'equipment' has its own RSU and serves in one hop, on one survey. Leave out the rest"
            )
        for key in ("years", "reliability"):
            if not self.equipment and getattr(self, key) != type(self).model_fields[key].default:
                raise ValueError(f"'{key}' means nothing without 'equipment'")
        return self


class Sleep(Section):
    enabled: bool = False
    period: Period = 60.0
    window: Annotated[float, Field(ge=1)] = 180.0
    max_loss: Annotated[float, Field(ge=0, lt=1)] = 0.05
