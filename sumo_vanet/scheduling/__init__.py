"""Temporal data scheduling at cooperating RSUs (Dai et al. 2016)."""

from sumo_vanet.scheduling.problem import Items, ScheduleProblem, Visit, random_snapshot
from sumo_vanet.scheduling.solution import Schedule, ScheduleResult, evaluate
from sumo_vanet.scheduling.solve import solve

__all__ = [
    "Items",
    "Schedule",
    "ScheduleProblem",
    "ScheduleResult",
    "Visit",
    "evaluate",
    "random_snapshot",
    "solve",
]
