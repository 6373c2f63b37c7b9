"""The evaluator of the intersection problem."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from sumo_vanet.placement.intersections.problem import IntersectionProblem
from sumo_vanet.placement.plan import Plan
from sumo_vanet.radio.links import pairs_in_range
from sumo_vanet.roads.legs import Legs


@dataclass(frozen=True)
class IntersectionSolution:
    """A plan with the measures of Guerna et al. (2021, section 5.1).

    Attributes
    ----------
    connectivity, coverage
        The share of junctions covered, and the share of road length in range if roads were given.
    overlap
        The sum over pairs of RSUs of max(0, 2R - distance) / R, divided by the number of junctions.
    bound, bound_on, gap
        A bound on the figure that `bound_on` names: from below on `count` or `cost`, from above on
        `covered_priority`. The gap is the distance to it, as a share of the bound.
    """

    plan: Plan
    mean_priority: float
    covered_priority: float
    connectivity: float
    coverage: float | None
    overlap: float
    popularity_source: str
    bound: float | None = None
    bound_on: str | None = None
    gap: float | None = None

    def summary(self) -> dict[str, Any]:
        measures = {each.name: getattr(self, each.name) for each in fields(self)[1:]}
        return {"count": len(self.plan), "cost": self.plan.cost, **measures, "rsus": self.plan.summary()}


def evaluate(problem: IntersectionProblem, plan: Plan) -> IntersectionSolution:
    """Score any plan."""
    covered, xy, ranges = problem.covered(plan), plan.xy, plan.ranges
    this, other = pairs_in_range(xy, 2 * ranges.max(initial=0)).T
    overlaps = np.maximum(ranges[this] + ranges[other] - np.hypot(*(xy[this] - xy[other]).T), 0)
    coverage = None
    if problem.roads is not None:
        legs = Legs.along(problem.roads.lines, problem.roads.lengths, hears=problem.links.limits)
        coverage = min(float(legs.zones(xy, ranges)[0].sum() / legs.weights.sum()), 1.0)
    return IntersectionSolution(
        plan=plan,
        mean_priority=float(problem.priorities_at(xy).mean()) if len(plan) else 0.0,
        covered_priority=float(problem.priorities[covered].sum()),
        connectivity=float(covered.mean()),
        coverage=coverage,
        overlap=float(overlaps.sum() / problem.radio_range / len(covered)),
        popularity_source=problem.junctions.popularity_source,
    )
