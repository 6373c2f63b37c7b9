"""Minimise a weighted sum of cost and delay, with every segment's delay to an RSU below a threshold."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import coo_array, csgraph, csr_array

from sumo_vanet.common.arrays import Bools, Floats, Ints
from sumo_vanet.common.errors import require_positive
from sumo_vanet.placement.plan import Plan
from sumo_vanet.placement.siting import Sites, Siting
from sumo_vanet.radio.catalogue import PLAIN_RSU_COST, RsuType
from sumo_vanet.radio.formulas import DEFAULT_RANGE, HOP_TIME, p_corridor
from sumo_vanet.radio.links import ON_THE_EDGE, points_in_range
from sumo_vanet.radio.models import DISC, LinkModel
from sumo_vanet.roads.segments import Segments

#: The speed in m/s that stands in where a table has neither a speed nor a limit.
DEFAULT_SPEED = 50 / 3.6


@dataclass(frozen=True)
class DelayProblem:
    """Delays and `threshold` are in seconds. Segments without traffic carry messages but send none.

    A message is forwarded by radio along a connected segment and carried along any other, so a segment
    takes `length * (p * hop_time / radio_range + (1 - p) / speed)`, with `p` its connectivity: as it was
    measured, where the segments have that and `measured` is on, and otherwise the formula's `p_corridor`.
    """

    segments: Segments
    threshold: float
    radio_range: float = DEFAULT_RANGE
    rsu_cost: float = PLAIN_RSU_COST
    siting: Siting = field(default_factory=Siting)
    cost_weight: float = 1 / 3
    delay_weight: float = 2 / 3
    hop_time: float = HOP_TIME
    least_speed: float = 0.5
    links: LinkModel = DISC
    measured: bool = True

    def __post_init__(self) -> None:
        for name in (
            "threshold",
            "radio_range",
            "rsu_cost",
            "cost_weight",
            "delay_weight",
            "hop_time",
            "least_speed",
        ):
            require_positive(f"The {name.replace('_', ' ')}", getattr(self, name))

    @property
    def rsu_type(self) -> RsuType:
        return RsuType("rsu", self.rsu_cost, self.radio_range)

    @property
    def has_traffic(self) -> Bools:
        return self.segments.density > 0

    @cached_property
    def _formula(self) -> Floats:
        return p_corridor(self.segments.density, self.radio_range)

    @cached_property
    def uses_measurements(self) -> bool:
        """They hold only for the range and the densities of their survey."""
        corridors = self.segments.corridors
        return bool(
            self.measured and corridors and not (np.abs(corridors.formula - self._formula) > 2e-3).any()
        )

    @cached_property
    def connectivity(self) -> Floats:
        if not (self.uses_measurements and (corridors := self.segments.corridors)):
            return self._formula
        return np.where(np.isnan(corridors.measured), self._formula, corridors.measured)

    @cached_property
    def midpoints(self) -> Floats:
        return self.segments.points_at(np.arange(len(self.segments)), 0.5)

    @cached_property
    def sites(self) -> Sites:
        return self.siting.choose_from(self.midpoints, self.segments.site_costs)

    @cached_property
    def times(self) -> Floats:
        """What a message takes to cross each segment. None is 0, which a sparse graph takes for no arc."""
        speed = np.maximum(np.nan_to_num(self.segments.speed, nan=DEFAULT_SPEED), self.least_speed)
        pace = self.connectivity * self.hop_time / self.radio_range + (1 - self.connectivity) / speed
        return np.maximum(self.segments.lengths * pace, 1e-300)

    @cached_property
    def graph(self) -> csr_array:
        """An arc leads to each segment that shares a node, and takes the time of that one."""
        size = len(self.segments)
        touches = coo_array(
            (np.ones(2 * size), (np.repeat(np.arange(size), 2), self.segments.nodes.ravel()))
        ).tocsr()
        this, other = (touches @ touches.T).nonzero()
        return coo_array((self.times[other], (this, other)), shape=(size, size)).tocsr()

    def delays_from(self, sources: Ints) -> Floats:
        """Return the time from each segment's midpoint until a message enters one of `sources`."""
        if not len(sources):
            return np.full(len(self.segments), np.inf)
        from_far_end = csgraph.dijkstra(self.graph, indices=np.unique(sources), min_only=True)
        return np.maximum(from_far_end - self.times / 2, 0)

    def delays(self, xy: Floats, ranges: Floats | float) -> Floats:
        """The evaluator: 0 where a midpoint is in an RSU's range, else the time to enter such a segment."""
        return self.delays_from(
            points_in_range(xy, np.broadcast_to(ranges, len(xy)) + ON_THE_EDGE, self.midpoints, self.links)[1]
        )

    @cached_property
    def without_rsus(self) -> dict[str, Any]:
        """The delays to one sink on the most central segment, among the segments that reach it."""
        central = np.argmin(np.hypot(*(self.midpoints - self.midpoints.mean(axis=0)).T), keepdims=True)
        delays = self.delays_from(central)[self.has_traffic]
        reached = delays[np.isfinite(delays)]
        return {
            "total_delay": float(reached.sum()),
            "max_delay": float(reached.max(initial=0)),
            "cut_off": len(delays) - len(reached),
        }


@dataclass(frozen=True)
class DelaySolution:
    """`bound` is an objective that no feasible plan on the allowed sites can go below."""

    plan: Plan
    objective: float
    total_delay: float
    max_delay: float
    feasible: bool
    without_rsus: dict[str, Any]
    bound: float | None = None

    @property
    def gap(self) -> float | None:
        """How far the objective lies above the bound, as a share of the bound."""
        if self.bound is None or (self.bound <= 0 < self.objective):
            return None
        return max(self.objective / self.bound - 1, 0) if self.bound else 0.0

    def summary(self) -> dict[str, Any]:
        return {
            "count": len(self.plan),
            "cost": self.plan.cost,
            **{
                name: getattr(self, name)
                for name in (
                    "total_delay",
                    "max_delay",
                    "objective",
                    "bound",
                    "gap",
                    "feasible",
                    "without_rsus",
                )
            },
            "rsus": self.plan.summary(),
        }


def evaluate(problem: DelayProblem, plan: Plan) -> DelaySolution:
    """Score any plan."""
    delays = problem.delays(plan.xy, plan.ranges)[problem.has_traffic]
    total, worst = float(delays.sum()), float(delays.max(initial=0))
    objective = problem.cost_weight * plan.cost + problem.delay_weight * total
    return DelaySolution(plan, objective, total, worst, worst < problem.threshold, problem.without_rsus)
