"""What an action is."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, ClassVar, Protocol

Color = tuple[int, int, int]


class Action(Protocol):
    """An action whose class sets `gui_only = True` is skipped in headless runs."""

    def apply(self, sumo: Any) -> None:
        """Act through TraCI's domains, such as `sumo.vehicle`. Both back ends offer the same."""


class Label:
    """An action that shows something and changes no traffic, so SUMO need not wait for it."""

    is_label: ClassVar[bool] = True


class OnVehicle:
    """An action that is dropped if it lands late, and its `vehicle` has left by then."""

    needs_vehicle: ClassVar[bool] = True


def is_label(action: Action) -> bool:
    return bool(getattr(action, "is_label", False) or getattr(action, "gui_only", False))


def is_ready_made(action: Action) -> bool:
    """Say whether SUMO's process knows the action's class, as it does not a user's."""
    return type(action).__module__.startswith(f"{__package__}.")


@contextmanager
def unless_refused() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        # Each back end has a class of its own by this name.
        if type(error).__name__ != "TraCIException":
            raise
