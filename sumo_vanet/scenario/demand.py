"""The keys that say where the traffic comes from."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from sumo_vanet.common.errors import require_choice
from sumo_vanet.roads.network import MOTOR_CLASSES
from sumo_vanet.scenario.section import Listed, NotNegative, Positive, Section, Share

#: The daily profiles that need no file.
PROFILES = ("weekday", "weekend")

_SHAPING = ("per_hour", "scale", "counts", "od", "profile")
_ONLY_WITH_COUNTS = ("counters", "day", "hours", "match", "heading", "directions", "conflicts", "retime")


def _spelled(value: Any) -> Any:
    """TOML reads 2024-02-01 as a date and 8 as a number."""
    return value if value is None or isinstance(value, list | tuple | dict) else str(value)


Text = Annotated[str, BeforeValidator(_spelled)]


class VehicleType(Section):
    """A share of the generated traffic. `attributes` are those of SUMO's `<vType>`."""

    share: NotNegative
    vehicle_class: str = "passenger"
    attributes: dict[Annotated[str, Field(pattern=r"^[A-Za-z]\w*$")], float | str] = {}

    @field_validator("vehicle_class")
    @classmethod
    def _check_class(cls, name: str) -> str:
        require_choice("vehicle class", name, MOTOR_CLASSES)
        return name


class DemandRecipe(Section):
    """Random trips or an `od` table's, either fitted to `counts`; or with `files` the user's own routes."""

    files: Annotated[tuple[Path, ...], Listed] = ()
    per_hour: Positive | None = None
    scale: Positive = 1.0
    fringe_share: Share = 0.3
    min_distance: NotNegative = 300
    types: dict[Annotated[str, Field(pattern=r"^[\w.-]+$")], VehicleType] = {}
    profile: Literal["weekday", "weekend"] | Path | None = None
    filled: bool = True
    detours: bool = True

    od: Path | None = None
    zones: Path | None = None

    counts: Path | None = None
    counters: Path | None = None
    columns: dict[str, Text] = {}
    where: dict[str, Text] = {}
    day: Text | None = None
    hours: Text | None = None
    count_period: Positive | None = None
    crs: Text | None = None
    match: Literal["edge", "position", "street"] | None = None
    max_distance: Positive = 50.0
    heading: Literal["clockwise", "counterclockwise", "from_east"] | None = None
    directions: Literal["both", "side", "drawn"] = "both"
    conflicts: Literal["largest", "mean", "sum", "drop"] = "largest"
    rounds: Annotated[int, Field(ge=1, le=50)] = 6
    retime: bool = False

    @property
    def shaping_keys(self) -> list[str]:
        """The keys in use that only generated demand can follow."""
        return self._changed(_SHAPING)

    def with_drivers(self, defaults: Mapping[str, float]) -> Self:
        """Give every type these attributes, unless it has its own."""
        types = {
            name: kind.model_copy(update={"attributes": {**defaults, **kind.attributes}})
            for name, kind in self.types.items()
        }
        return self.model_copy(update={"types": types})

    def _changed(self, keys: tuple[str, ...]) -> list[str]:
        return [key for key in keys if getattr(self, key) != type(self).model_fields[key].default]

    @model_validator(mode="after")
    def _check_sources(self) -> Self:
        if self.per_hour and (self.counts or self.od):
            raise ValueError("the table sets the rate, so leave out 'per_hour'. 'scale' multiplies it")
        if not self.counts and (idle := self._changed(_ONLY_WITH_COUNTS)):
            raise ValueError(f"'{idle[0]}' means nothing without 'counts'")
        if self.zones and not self.od:
            raise ValueError("'zones' means nothing without 'od'")
        return self
