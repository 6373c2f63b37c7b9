"""What all parts of a scenario share."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field


def as_list(value: Any) -> Any:
    """Let `a,b` and a single value stand for a list, as they do on a command line."""
    if isinstance(value, str):
        return [part.strip() for part in value.split(",")]
    return value if isinstance(value, list | tuple) else [value]


def _ordered(bounds: tuple[float, float]) -> tuple[float, float]:
    if bounds[0] > bounds[1]:
        raise ValueError(f"give the least and then the most, not {list(bounds)}")
    return bounds


Listed, Ordered = BeforeValidator(as_list), AfterValidator(_ordered)
Count = Annotated[int, Field(ge=0)]
CountRange = Annotated[tuple[Count, Count], Listed, Ordered]
Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]
Period = Annotated[float, Field(ge=0.001)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def paths_in(value: Any) -> Iterator[Path]:
    """Yield every path in nested settings."""
    if isinstance(value, Path):
        yield value
    elif isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from paths_in(item)
