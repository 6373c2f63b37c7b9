"""The keys of gateway selection. The `gateways` command takes `Selection`'s as flags."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from sumo_vanet.scenario.section import CountRange, Listed, NotNegative, Period, Positive, Section, Share


def _off(value: Any) -> Any:
    """TOML has no null."""
    return None if value is False or (isinstance(value, str) and value.lower() in ("off", "none")) else value


Limit = Annotated[NotNegative | None, BeforeValidator(_off)]


class Selection(Section):
    method: str = "best"
    weights: Annotated[tuple[NotNegative, NotNegative], Listed] | None = None
    options: dict[str, Any] = {}
    effort: Positive = 1.0
    range: Limit = 500.0
    speed_difference: Limit = 15.0
    heading_difference: Limit = 45.0
    capacity: Annotated[int, Field(ge=1)] | None = None
    rules: Annotated[tuple[Annotated[str, Field(pattern=r"^.+:\w+$")], ...], Listed] = ()


class Gateways(Selection):
    """`traffic` is the range of whole numbers from which each client's is drawn."""

    enabled: bool = False
    share: Share = 0.1
    types: Annotated[tuple[str, ...], Listed] = ()
    period: Period = 1.0
    handover_penalty: NotNegative = 5.0
    traffic: CountRange = (1, 10)
