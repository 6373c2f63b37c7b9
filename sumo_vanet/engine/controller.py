"""The one protocol that the built-in features and users' own controllers follow."""

from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple, Protocol

from sumo_vanet.simulation.actions import Action, Color
from sumo_vanet.simulation.frame import Frame


class Controller(Protocol):
    """Sees a frame every `period` simulated seconds, and answers with actions.

    All else is optional.

    Attributes
    ----------
    steps_late
        Its actions land this many steps after their frame, and SUMO steps on meanwhile. By default 0.
    reads_only
        It changes no traffic, so SUMO never waits for it. It may still change RSUs, draw and label.
    active_span
        The times between which it runs, by default from the run's start to its end.
    needs_journeys
        `context.journeys` is kept up to date for it.

    Methods
    -------
    start(context)
        Called once before the first step, with a `RunContext`.
    summary()
        What it returns goes into the run's summary.
    headlines(summary), charts(summary, folder)
        Given the run's summary, they return the `Headline` tables and the `Chart` objects for the report.
    vehicle_links()
        Returns `VehicleLinks`, for the window and the report's replay to draw.
    """

    period: float

    def step(self, frame: Frame) -> Iterable[Action] | None: ...


class VehicleLinks(NamedTuple):
    """Links from vehicles to `hubs`, which are vehicles too. `partners` holds each one's hub, by id.

    `name` is what a hub is called, such as `relay`.
    """

    name: str
    partners: Mapping[str, str]
    hubs: Collection[str] = ()
    hub_color: Color = (225, 0, 160)
    linked_color: Color = (150, 90, 230)


class Slot(NamedTuple):
    """A controller in a run. Its summary goes under the keys of `path` in the run's."""

    name: str
    controller: Controller
    path: tuple[str, ...] = ()
    is_users: bool = False

    @property
    def steps_late(self) -> int | None:
        """None for a controller that only reads."""
        if getattr(self.controller, "reads_only", False):
            return None
        return int(getattr(self.controller, "steps_late", 0))
