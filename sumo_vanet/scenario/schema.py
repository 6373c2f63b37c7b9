"""The keys of a scenario file, with their defaults and limits. docs/scenarios.md describes each."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from sumo_vanet.common.errors import require_choice
from sumo_vanet.common.version import FORMAT_VERSION
from sumo_vanet.gateways.settings import Gateways
from sumo_vanet.radio.formulas import DEFAULT_RANGE
from sumo_vanet.roads.network import MOTOR_CLASSES
from sumo_vanet.scenario.channel import ChannelKeys
from sumo_vanet.scenario.demand import DemandRecipe
from sumo_vanet.scenario.placement import Placement, Sleep
from sumo_vanet.scenario.scheduling import Scheduling
from sumo_vanet.scenario.section import Listed, NotNegative, Period, Positive, Section

ROAD_CLASSES = (
    *("motorway", "trunk", "primary", "secondary", "tertiary"),
    *("unclassified", "residential", "living_street", "service", "busway"),
)
DATASETS = ("trajectories", "segment_series", "contacts", "links")
#: Among `radio.classes`, this stands for all classes of motor vehicles.
MOTOR = "motor"

_OTHER_CLASSES = (
    *("bicycle", "scooter", "wheelchair", "pedestrian", "tram", "rail", "rail_urban", "rail_electric"),
    *("rail_fast", "subway", "cable_car", "ship", "aircraft", "drone", "container", "ignoring"),
)

Seed = Annotated[int, Field(ge=0, lt=2**31)]


class Grid(Section):
    columns: Annotated[int, Field(ge=2, le=200)] = 5
    rows: Annotated[int, Field(ge=2, le=200)] = 5
    spacing: Annotated[float, Field(ge=30)] = 500
    lanes: Annotated[int, Field(ge=1, le=8)] = 1
    speed: Positive = 13.89


class NetworkRecipe(Section):
    """Where the roads come from, and how to import them. Beside a `file`, `place` and `bbox` crop it."""

    file: Path | None = None
    place: str | None = None
    bbox: Annotated[tuple[float, float, float, float], Listed] | None = None
    grid: Grid | None = None
    road_classes: Annotated[tuple[str, ...], Listed, Field(min_length=1)] | None = None
    driving_side: Literal["right", "left"] | None = None
    signals: Literal["map", "guess", "rebuild", "none"] = "map"
    buildings: bool = True
    overpass_url: str | None = None
    nominatim_url: str | None = None

    @field_validator("bbox")
    @classmethod
    def _check_box(cls, box: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if box and not (-180 <= box[0] < box[2] <= 180 and -90 <= box[1] < box[3] <= 90):
            raise ValueError("must be west,south,east,north in degrees, with west < east and south < north")
        return box

    @field_validator("road_classes")
    @classmethod
    def _check_classes(cls, classes: tuple[str, ...] | None) -> tuple[str, ...] | None:
        for name in classes or ():
            require_choice("road class", name, ROAD_CLASSES)
        return classes

    @model_validator(mode="after")
    def _check_one_area(self) -> Self:
        if self.place and self.bbox:
            raise ValueError("give a place or a bbox, not both")
        return self


class Sumo(Section):
    config: Path | None = None
    additional_files: Annotated[tuple[Path, ...], Listed] = ()
    options: dict[str, bool | int | float | str] = {}


class Radio(Section):
    range: Annotated[float, Field(ge=1, le=100_000)] = DEFAULT_RANGE
    equipped_share: Annotated[float, Field(gt=0, le=1)] = 1.0
    classes: Annotated[tuple[str, ...], Listed, Field(min_length=1)] = (MOTOR,)
    max_hops: Annotated[int, Field(ge=1)] = 3
    model: str = "disc"
    delivery: Annotated[float, Field(ge=0.666, lt=1)] = 2 / 3
    exponent: Annotated[float, Field(ge=1, le=8)] = 2.0
    fading: Annotated[float, Field(ge=0.5, le=100)] = 3.0
    buildings: Path | None = None
    wall_loss: NotNegative = 9.0
    depth_loss: NotNegative = 0.4

    @field_validator("classes")
    @classmethod
    def _check_classes(cls, classes: tuple[str, ...]) -> tuple[str, ...]:
        for name in classes:
            require_choice("vehicle class", name, (MOTOR, "all", *MOTOR_CLASSES, *_OTHER_CLASSES))
        return classes

    @property
    def equipped_classes(self) -> frozenset[str] | None:
        """The classes that carry radios, or None for all. A vehicle that ignores permissions is a car."""
        motor = (*MOTOR_CLASSES, "ignoring") if MOTOR in self.classes else ()
        return None if "all" in self.classes else frozenset((*self.classes, *motor))

    @model_validator(mode="after")
    def _check_model(self) -> Self:
        if ":" not in self.model:
            require_choice("radio model", self.model, ("disc", "budget", "buildings", "channel"))
        return self


class Survey(Section):
    duration: Positive | None = None
    period: Period = 5.0
    radio_period: Period = 10.0
    window: Positive = 300.0


class Datasets(Section):
    """Without `tables` the command chooses. `period` is that of trajectories, `interval` that of segments."""

    tables: Annotated[tuple[str, ...], Listed] | None = None
    format: Literal["parquet", "csv"] = "parquet"
    period: Period | None = None
    interval: Period = 60.0

    @field_validator("tables")
    @classmethod
    def _check_tables(cls, tables: tuple[str, ...] | None) -> tuple[str, ...] | None:
        for name in tables or ():
            require_choice("dataset", name, DATASETS)
        return tables


class Sweep(Section):
    scales: Annotated[tuple[Positive, ...], Listed, Field(min_length=1)]


class Incident(Section):
    """From `begin` to `end` on SUMO's clock, `edges` or some of their `lanes` close, or slow to `speed`."""

    edges: Annotated[tuple[str, ...], Listed, Field(min_length=1)]
    lanes: Annotated[tuple[Annotated[int, Field(ge=0)], ...], Listed] = ()
    begin: NotNegative
    end: NotNegative
    speed: Positive | None = None

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.end <= self.begin:
            raise ValueError(f"an incident that begins at {self.begin:g} s cannot end at {self.end:g} s")
        return self


class ControllerEntry(Section):
    """`use` is `package.module:factory` or `file.py:factory`."""

    use: Annotated[str, Field(pattern=r"^.+:\w+$")]
    options: dict[str, Any] = {}


class Scenario(Section):
    """Everything that fixes a run. Times are in seconds."""

    format_version: int = FORMAT_VERSION
    name: str = "scenario"
    description: str = ""
    seed: Seed | None = None
    begin: NotNegative | None = None
    duration: Annotated[float, Field(gt=0, le=366 * 86_400)] | None = None
    warmup: NotNegative | None = None
    network: NetworkRecipe = NetworkRecipe()
    demand: DemandRecipe = DemandRecipe()
    sumo: Sumo = Sumo()
    radio: Radio = Radio()
    survey: Survey = Survey()
    datasets: Datasets = Datasets()
    placement: Placement = Placement()
    sleep: Sleep = Sleep()
    gateways: Gateways = Gateways()
    scheduling: Scheduling = Scheduling()
    incidents: tuple[Incident, ...] = ()
    controllers: dict[str, ControllerEntry] = {}
    channel: ChannelKeys = ChannelKeys()

    @property
    def counted_hops(self) -> int:
        """The hops within which a run counts the vehicles: those that it plans for, if more than one."""
        return self.placement.hops if self.placement.hops > 1 else self.radio.max_hops
