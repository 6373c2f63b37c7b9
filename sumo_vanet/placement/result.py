"""What every placement method returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Generic, Protocol, Self, TypeVar

from sumo_vanet.placement.plan import Plan


class Solution(Protocol):
    """A plan as its problem's evaluator scores it."""

    @property
    def plan(self) -> Plan: ...

    def summary(self) -> dict[str, Any]: ...


Scored = TypeVar("Scored", bound=Solution, covariant=True)


@dataclass(frozen=True)
class Result(Generic[Scored]):
    """`front` runs from the cheapest plan to the dearest. `stages` are the plans of a roll-out, if any.

    `notes` are further parts of the summary.
    """

    problem: str
    method: str
    chosen: Scored
    front: tuple[Scored, ...] = ()
    stages: tuple[Scored, ...] = ()
    notes: Mapping[str, Any] = field(default_factory=dict, compare=False)

    def noting(self, **notes: Any) -> Self:
        return replace(self, notes={**self.notes, **{k: v for k, v in notes.items() if v is not None}})

    def summary(self) -> dict[str, Any]:
        lists = {"front": self.front, "stages": self.stages}
        return {
            "problem": self.problem,
            "method": self.method,
            "chosen": self.chosen.summary(),
            **self.notes,
            **{name: [_brief(solution) for solution in listed] for name, listed in lists.items() if listed},
        }


def _brief(solution: Solution) -> dict[str, Any]:
    """A front holds a hundred plans of a hundred RSUs, so it gives only what tells each RSU apart."""
    return solution.summary() | {
        "rsus": [
            {"x": rsu.x, "y": rsu.y, "type": rsu.type.name, "range": rsu.type.range} for rsu in solution.plan
        ]
    }
