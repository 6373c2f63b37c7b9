"""A plan: the RSUs, whichever problem or person chose them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from sumo_vanet.common.arrays import Floats
from sumo_vanet.radio.catalogue import RsuType


@dataclass(frozen=True)
class Rsu:
    """One unit at `x`, `y` metres.

    `site_cost` comes on top of the type's price. An `existing` unit costs nothing. `stage` is the step
    of a roll-out that builds it, from 1.
    """

    x: float
    y: float
    type: RsuType
    id: str = ""
    site_cost: float = 0.0
    existing: bool = False
    stage: int = 1

    @property
    def cost(self) -> float:
        return 0.0 if self.existing else self.type.cost + self.site_cost

    def summary(self) -> dict[str, Any]:
        return {
            "id": self.id,
            "x": self.x,
            "y": self.y,
            "type": self.type.name,
            "range": self.type.range,
            **{f"users_{application}": limit for application, limit in self.type.users.items()},
            "price": self.type.cost,
            "site_cost": self.site_cost,
            "cost": self.cost,
            "existing": self.existing,
            "stage": self.stage,
        }


@dataclass(frozen=True)
class Plan:
    """RSUs, each with an id of its own."""

    rsus: tuple[Rsu, ...] = ()

    @classmethod
    def of(cls, rsus: Iterable[Rsu]) -> Self:
        """Collect RSUs, and name those that have no id yet."""
        listed = list(rsus)
        taken = {rsu.id for rsu in listed}
        unused = (name for number in range(2 * len(listed)) if (name := f"rsu{number}") not in taken)
        return cls(tuple(rsu if rsu.id else replace(rsu, id=next(unused)) for rsu in listed))

    def __len__(self) -> int:
        return len(self.rsus)

    def __iter__(self) -> Iterator[Rsu]:
        return iter(self.rsus)

    @property
    def cost(self) -> float:
        return round(sum((rsu.cost for rsu in self.rsus), 0.0), 6)

    @property
    def xy(self) -> Floats:
        return np.array([(rsu.x, rsu.y) for rsu in self.rsus], dtype=float).reshape(-1, 2)

    @property
    def ranges(self) -> Floats:
        return np.array([rsu.type.range for rsu in self.rsus], dtype=float)

    def user_limits(self, application: str) -> Floats:
        return np.array([rsu.type.user_limit(application) for rsu in self.rsus], dtype=float)

    def summary(self) -> list[dict[str, Any]]:
        return [rsu.summary() for rsu in self.rsus]
