"""Users' own controllers, and what they are told of the run."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from sumo_vanet.common.errors import InputError, require_positive
from sumo_vanet.common.user_code import load_named
from sumo_vanet.control.controller import Controller
from sumo_vanet.roads.network import Network
from sumo_vanet.roads.segments import Segments
from sumo_vanet.scenario.schema import ControllerEntry, Scenario
from sumo_vanet.scenario.timeline import Timeline


@dataclass(frozen=True)
class RunContext:
    """`segments` is what `Frame.segment` indexes. `sumo` has TraCI's domains, to read more than a frame."""

    scenario: Scenario
    timeline: Timeline
    network: Network
    segments: Segments
    sumo: Any


def load_controllers(
    entries: Mapping[str, ControllerEntry], given: Mapping[str, Controller]
) -> dict[str, Controller]:
    """Return the scenario's controllers and the `given` ones by name, checked against the protocol."""
    controllers = {name: _build(name, entry) for name, entry in entries.items()} | dict(given)
    for name, controller in controllers.items():
        if not (
            callable(getattr(controller, "step", None))
            and isinstance(getattr(controller, "period", None), int | float)
        ):
            raise InputError(f"Controller '{name}' needs a `period` in seconds and a method `step(frame)`.")
        require_positive(f"The period of controller '{name}'", controller.period)
    return controllers


def _build(name: str, entry: ControllerEntry) -> Any:
    try:
        return load_named(entry.use, "controller")(**entry.options)
    except TypeError as error:
        raise InputError(f"Controller '{name}' ({entry.use}) could not be made: {error}.") from None
