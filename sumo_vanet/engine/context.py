"""What a controller is told of the run, and how it reaches the other controllers."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Protocol

from sumo_vanet.common.arrays import Floats
from sumo_vanet.common.errors import InputError
from sumo_vanet.common.progress import Progress
from sumo_vanet.engine.mail import Mailbox
from sumo_vanet.engine.results import Results, Table
from sumo_vanet.engine.rsus import Rsus
from sumo_vanet.engine.stopwatch import Stopwatch
from sumo_vanet.files.locations import safe_name
from sumo_vanet.inputs.sumocfg import SumoConfig
from sumo_vanet.outputs.dictionary import Column
from sumo_vanet.outputs.run_folder import USERS_FOLDER
from sumo_vanet.placement.plan import Plan
from sumo_vanet.radio.models import LinkModel
from sumo_vanet.roads.network import Network
from sumo_vanet.roads.segments import Segments
from sumo_vanet.scenario.schema import Scenario
from sumo_vanet.scenario.timeline import Timeline
from sumo_vanet.simulation.actions import Action
from sumo_vanet.simulation.frame import Frame
from sumo_vanet.simulation.messages import Journey


class LiveSurvey(Protocol):
    """The traffic of the last `survey.window` seconds. Each array has a value for each segment."""

    @property
    def density(self) -> Floats:
        """Mean vehicles per km."""

    @property
    def speed(self) -> Floats:
        """Mean m/s, NaN where no vehicle was seen."""

    @property
    def flow(self) -> Floats:
        """Vehicles per hour."""

    @property
    def connectivity(self) -> Floats:
        """`p_corridor`: the formula's chance that vehicles link two ranges of this road."""

    @property
    def measured_connectivity(self) -> Floats:
        """The share of samples in which they did, NaN where the road is too short."""

    def segments(self) -> Segments:
        """Return the segments with the equipped vehicles' traffic, as the placement problems take them."""


@dataclass
class RunState:
    """What the controllers of one run share. `totals` has SUMO's own, in a row for each second so far.

    `frame` is the latest that was read.
    """

    seed: int
    links: LinkModel
    rsus: Rsus
    results: Results
    watch: Stopwatch
    progress: Progress
    config: SumoConfig
    journeys: Mapping[str, Journey]
    built_in: Mapping[str, Any]
    controllers: Sequence[Any]
    shows_labels: bool
    apply: Callable[[Iterable[Action]], None]
    totals: list[dict[str, float]] = field(default_factory=list)
    is_complete: bool = False
    frame: Frame | None = None


@dataclass(frozen=True)
class RunContext:
    """`segments` is what `Frame.segment` indexes. `sumo` has TraCI's domains, to read more than a frame.

    `run` is the engine's own, and may change. Tables go to the `subfolder` of the run folder.
    """

    scenario: Scenario
    timeline: Timeline
    network: Network
    segments: Segments
    sumo: Any
    run: RunState = field(init=False, repr=False, compare=False)
    subfolder: str = field(init=False, default="", repr=False, compare=False)

    def within(self, run: RunState, *, is_users: bool) -> "RunContext":
        vars(self).update(run=run, subfolder=f"{USERS_FOLDER}/" if is_users else "")
        return self

    @property
    def seed(self) -> int:
        """The run's seed, for a controller's own random numbers."""
        return self.run.seed

    @property
    def survey(self) -> LiveSurvey:
        """The latest density, speed and connectivity."""
        return self.run.built_in["live_survey"]

    @property
    def plan(self) -> Plan:
        """The RSUs that stand now."""
        return self.run.rsus.plan

    @property
    def awake(self) -> dict[str, bool]:
        """Whether each of them is awake, by id."""
        return dict(zip((rsu.id for rsu in self.plan), self.run.rsus.awake.tolist(), strict=True))

    @property
    def serving(self) -> dict[str, str]:
        """The id of the RSU that served each vehicle at the last assignment, by the vehicle's id."""
        return self.run.built_in["rsu_service"].assignment

    @property
    def links(self) -> LinkModel:
        """The scenario's link model."""
        return self.run.links

    @cached_property
    def channel(self) -> Mailbox:
        """This controller's messages, on whichever technology the scenario has."""
        keys = self.scenario.channel
        return Mailbox(self.run.built_in["channel"], keys.data_bytes, keys.most_bytes)

    @property
    def journeys(self) -> Mapping[str, Journey]:
        """Each vehicle's route at the frame's time, by id, for a controller that `needs_journeys`."""
        return self.run.journeys

    @property
    def folder(self) -> Path | None:
        """The run folder, if one is kept."""
        return self.run.results.folder

    def table(self, name: str, columns: Mapping[str, Column], file_format: str | None = None) -> Table:
        """Open a table in the run folder, and enter its columns in the data dictionary.

        It has `add(row)` and `extend(count, columns)`. The format is by default `datasets.format`.
        """
        file_format = file_format or self.scenario.datasets.format
        if name != safe_name(name) or file_format not in ("parquet", "csv"):
            raise InputError(f"A table needs a plain name, and parquet or csv; not '{name}.{file_format}'.")
        for key, column in columns.items():
            if not (isinstance(column, Column) and column.type in (float, int, bool, str)):
                raise InputError(
                    f"'{key}' of the table '{name}' must be a Column of float, int, bool or str."
                )
        return self.run.results.table(f"{self.subfolder}{name}.{file_format}", columns)

    def at_end(self, callback: Callable[[], object]) -> None:
        """Have `callback` called once SUMO has ended, in a run cut short too, before the summary is made."""
        self.run.results.at_end(callback)
