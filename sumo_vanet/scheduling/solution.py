"""Schedules, as the one evaluator scores them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sumo_vanet.common.arrays import Ints
from sumo_vanet.common.errors import InputError, require_choice
from sumo_vanet.scheduling.problem import ScheduleProblem
from sumo_vanet.scheduling.scoring import new_sheet, score
from sumo_vanet.scheduling.snapshot_arrays import BROADCAST, KINDS, SLACK, timetable_of

#: Each RSU's `(item, "upload" | "broadcast")` in order.
Operations = Mapping[str, Sequence[tuple[Any, str]]]


@dataclass(frozen=True)
class Schedule:
    """`quality` is the mean over the `served` requests, or 0 if there is none."""

    service_ratio: float
    quality: float
    served: int
    operations: Operations = field(hash=False)

    def summary(self) -> dict[str, Any]:
        return dict(vars(self))


@dataclass(frozen=True)
class ScheduleResult:
    """`exact` says that the front is proven whole. `seconds` is the method's run time."""

    method: str
    chosen: Schedule
    front: tuple[Schedule, ...]
    requests: int
    exact: bool
    seconds: float = field(default=0.0, compare=False)

    @property
    def hypervolume(self) -> float:
        """The area that the front dominates, out of 1."""
        ratios = np.array([each.service_ratio for each in self.front])
        return float(-np.diff(ratios, append=0) @ [each.quality for each in self.front])

    def summary(self) -> dict[str, Any]:
        plain = {name: getattr(self, name) for name in ("method", "requests", "exact", "hypervolume")}
        return plain | {"chosen": self.chosen.summary(), "front": [each.summary() for each in self.front]}


def evaluate(problem: ScheduleProblem, operations: Operations) -> Schedule:
    """Score any schedule (eqs. 4 and 5). An RSU that it leaves out does nothing."""
    return evaluate_numbered(problem, numbered(problem, operations))


def numbered(problem: ScheduleProblem, operations: Operations) -> list[Ints]:
    """Return each RSU's operations as `2 * item + kind`."""
    for rsu, row in operations.items():
        require_choice("RSU", rsu, problem.rsus)
        for item, kind in row:
            require_choice("operation", kind, KINDS)
            if item not in problem.item_index:
                raise InputError(f"The schedule of RSU '{rsu}' names the unknown item '{item}'.")
    rows = (operations.get(rsu, ()) for rsu in problem.rsus)
    return [
        np.array([2 * problem.item_index[item] + KINDS.index(kind) for item, kind in row], np.int64)
        for row in rows
    ]


def evaluate_numbered(problem: ScheduleProblem, operations: list[Ints]) -> Schedule:
    snapshot, ids = problem.arrays, problem.items.ids
    for rsu, row in zip(problem.rsus, operations, strict=True):
        seconds = np.where(row % 2 == BROADCAST, snapshot.broadcast_time, snapshot.upload_time).sum()
        if seconds > snapshot.horizon + SLACK:
            raise InputError(
                f"The schedule of RSU '{rsu}' takes {seconds:g} s, but the horizon is {snapshot.horizon:g} s."
            )
    served, total = score(snapshot, timetable_of(snapshot, operations), new_sheet(snapshot))
    named = {
        rsu: tuple((ids[code // 2], KINDS[code % 2]) for code in row.tolist())
        for rsu, row in zip(problem.rsus, operations, strict=True)
    }
    return Schedule(served / (snapshot.requests or 1), total / (served or 1), served, named)


def pareto_front(schedules: Iterable[Schedule]) -> list[Schedule]:
    """Keep the schedules that no other dominates, the highest service ratio first."""
    front: list[Schedule] = []
    for schedule in sorted(schedules, key=lambda each: (-each.served, -each.quality)):
        if not front or schedule.quality > front[-1].quality + SLACK:
            front.append(schedule)
    return front
