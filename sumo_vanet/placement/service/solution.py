"""A service plan with its score, and the ways to pick one from a front."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sumo_vanet.common.arrays import Floats, Ints
from sumo_vanet.placement.plan import Plan
from sumo_vanet.placement.service.problem import ServiceProblem


@dataclass(frozen=True)
class ServiceSolution:
    """`bound` is a QoS that no plan within the budget, or else within this plan's cost, can exceed."""

    plan: Plan
    qos: float
    qos_by_survey: tuple[float, ...]
    vehicles: float
    bound: float | None = None

    @property
    def cost(self) -> float:
        return self.plan.cost

    @property
    def gap(self) -> float | None:
        """The share of the bound that this plan falls short by."""
        return None if self.bound is None else max(1 - self.qos / self.bound, 0) if self.bound else 0.0

    def summary(self) -> dict[str, Any]:
        return {
            "cost": self.cost,
            "qos": self.qos,
            "bound": self.bound,
            "gap": self.gap,
            "count": len(self.plan),
            "vehicles": self.vehicles,
            "served_share": self.qos / self.vehicles if self.vehicles else None,
            **({"qos_by_survey": list(self.qos_by_survey)} if len(self.qos_by_survey) > 1 else {}),
            "rsus": self.plan.summary(),
        }


def evaluate(problem: ServiceProblem, plan: Plan) -> ServiceSolution:
    """Score any plan."""
    by_survey = problem.qos_by_survey(plan)
    return ServiceSolution(plan, float(np.mean(by_survey)), by_survey, problem.vehicles)


def pareto_front(solutions: Iterable[ServiceSolution]) -> list[ServiceSolution]:
    """Keep the plans that serve more than every cheaper one, cheapest first."""
    front: list[ServiceSolution] = []
    for solution in sorted(solutions, key=lambda solution: (solution.cost, -solution.qos)):
        if solution.qos > (front[-1].qos if front else 0) + 1e-7:
            front.append(solution)
    return front


def knee(front: Sequence[ServiceSolution]) -> ServiceSolution:
    """Return the plan furthest above the straight line from building nothing to the dearest plan."""
    start = front[0].qos if front[0].cost == 0 else 0.0
    slope = (front[-1].qos - start) / (front[-1].cost or 1)
    return max(front, key=lambda solution: (round(solution.qos - slope * solution.cost, 6), solution.cost))


def spread_out(costs: Floats, served: Floats, most: int) -> Ints:
    """Return the indices of at most `most` points of a front, dropping those that add least hypervolume."""
    kept = np.arange(len(costs))
    while len(kept) > most:
        area = np.diff(costs[kept])[1:] * np.diff(served[kept])[:-1]
        kept = np.delete(kept, 1 + area.argmin())
    return kept


def relative_hypervolumes(fronts: Sequence[Sequence[ServiceSolution]]) -> list[float]:
    """Return each front's hypervolume as a share of their union's, from no QoS at the dearest plan's cost."""
    from pymoo.indicators.hv import HV

    points = [np.array([(solution.cost, -solution.qos) for solution in front]) for front in fronts]
    union = np.concatenate(points)
    volume = HV(ref_point=np.array([union[:, 0].max(), 0]))
    return [float(volume(each) / volume(union)) for each in points]
