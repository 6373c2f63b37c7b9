"""What the items are, and the paper's own choice of them."""

from collections.abc import Iterable, Sequence
from typing import Protocol

import numpy as np

from sumo_vanet.common.arrays import Floats
from sumo_vanet.common.errors import InputError
from sumo_vanet.controllers.data_service.fleet import Copy, Fleet
from sumo_vanet.scenario.scheduling import PaperWorkload
from sumo_vanet.simulation.actions import Action


class Workload(Protocol):
    """Items are numbered. `weights` are the scheduler's unless the scenario gives others."""

    names: Sequence[str]
    valid: Floats
    weights: tuple[float, float]

    def first_stamps(self, now: float) -> Floats:
        """Return the stamps of the database's copies when the service starts, -inf for none."""

    def oldest_stamps(self, now: float) -> Floats | float:
        """Return the stamps below which the database drops a copy."""

    def sense(self, fleet: Fleet) -> None:
        """Let the vehicles measure. This is called with every frame."""

    def announce(self, fleet: Fleet, place: int) -> int:
        """Bring a vehicle's lists up to date. Return the number of requests that are new."""

    def react(self, fleet: Fleet, deliveries: Iterable[tuple[int, int, Copy]]) -> list[Action]:
        """Hand over broadcasts, each as the vehicle's place, the item and its copy."""


class RandomItems:
    """Each vehicle draws the items that it holds and those that it wants, from the seed and its id alone."""

    weights = (0.5, 0.5)

    def __init__(self, settings: PaperWorkload, seed: int) -> None:
        if settings.cached[1] + settings.requested[1] > settings.items:
            raise InputError(
                f"A vehicle cannot hold {settings.cached[1]} and request {settings.requested[1]} other items "
                f"out of {settings.items}. Raise scheduling.paper.items."
            )
        self._settings, random = settings, np.random.default_rng(seed)
        self.names: Sequence[str] = [f"d{item}" for item in range(settings.items)]
        self.valid = random.uniform(*settings.valid, settings.items)
        self._first_ages = random.uniform(0, self.valid)

    def first_stamps(self, now: float) -> Floats:
        return now - self._first_ages

    def oldest_stamps(self, now: float) -> Floats | float:
        return -np.inf

    def sense(self, fleet: Fleet) -> None:
        return

    def announce(self, fleet: Fleet, place: int) -> int:
        member, settings = fleet.members[place], self._settings
        if member.has_announced:
            return 0
        random = np.random.default_rng(member.key)
        wanted, held = (
            random.integers(least, most + 1) for least, most in (settings.requested, settings.cached)
        )
        items = random.choice(settings.items, wanted + held, replace=False).tolist()
        member.requests = set(items[:wanted])
        member.cache = {
            item: Copy(fleet.frame.time - random.uniform(0, settings.cache_age)) for item in items[wanted:]
        }
        return len(member.requests)

    def react(self, fleet: Fleet, deliveries: Iterable[tuple[int, int, Copy]]) -> list[Action]:
        return []
