"""Users' own controllers."""

from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

from sumo_vanet.common.errors import InputError, require_positive
from sumo_vanet.common.user_code import load_named
from sumo_vanet.engine.controller import Controller, Slot
from sumo_vanet.scenario.schema import ControllerEntry

#: The key of the run's summary that holds theirs.
CONTROLLERS = "controllers"


def load_controllers(entries: Mapping[str, ControllerEntry], given: Mapping[str, Controller]) -> list[Slot]:
    """Return the scenario's controllers and the `given` ones, checked against the protocol."""
    controllers = {name: _build(name, entry) for name, entry in entries.items()} | dict(given)
    for name, controller in controllers.items():
        period, late = getattr(controller, "period", None), getattr(controller, "steps_late", 0)
        if not (callable(getattr(controller, "step", None)) and isinstance(period, Real)):
            raise InputError(f"Controller '{name}' needs a `period` in seconds and a method `step(frame)`.")
        require_positive(f"The period of controller '{name}'", controller.period)
        if not (isinstance(late, Integral) and int(late) >= 0):
            raise InputError(
                f"`steps_late` of controller '{name}' must be a whole number from 0, not {late!r}."
            )
    return [Slot(name, each, (CONTROLLERS, name), is_users=True) for name, each in controllers.items()]


def _build(name: str, entry: ControllerEntry) -> Any:
    try:
        return load_named(entry.use, "controller")(**entry.options)
    except TypeError as error:
        raise InputError(f"Controller '{name}' ({entry.use}) could not be made: {error}.") from None
