"""RSU-DP (Massobrio et al. 2017): serve the most vehicles at the least cost."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array, csgraph

from sumo_vanet.common.arrays import Floats, Ints
from sumo_vanet.common.errors import InputError
from sumo_vanet.placement.plan import Plan
from sumo_vanet.placement.siting import Siting
from sumo_vanet.radio.catalogue import DEFAULT_CATALOGUE, Catalogue
from sumo_vanet.radio.models import DISC, LinkModel
from sumo_vanet.roads.legs import Legs
from sumo_vanet.roads.segments import Segments

# SciPy's max-flow counts in 32-bit integers.
_FLOW_UNITS = 2**30


@dataclass(frozen=True)
class ServiceProblem:
    """QoS is the most vehicles that can be served at once, each by one RSU in range, within the user limits.

    Attributes
    ----------
    segments
        The surveyed roads. RSUs stand anywhere along them, unless `siting` says otherwise.
    other_surveys
        Other traffic in the same coordinates, such as a Sunday's. QoS is then the mean over all surveys.
    """

    segments: Segments
    application: str = "voice"
    catalogue: Catalogue = DEFAULT_CATALOGUE
    siting: Siting = field(default_factory=Siting)
    other_surveys: Sequence[Segments] = ()
    links: LinkModel = DISC

    def __post_init__(self) -> None:
        if not self.catalogue:
            raise InputError("The RSU catalogue is empty. List at least one type.")
        for kind in self.catalogue:
            kind.user_limit(self.application)

    @property
    def surveys(self) -> tuple[Segments, ...]:
        return (self.segments, *self.other_surveys)

    @cached_property
    def vehicles(self) -> float:
        """The mean number of vehicles present: no plan serves more."""
        return float(np.mean([survey.vehicles.sum() for survey in self.surveys]))

    @cached_property
    def legs(self) -> tuple[Legs, ...]:
        return tuple(
            Legs.along(survey.lines, survey.vehicles, hears=self.links.limits) for survey in self.surveys
        )

    def qos(self, plan: Plan) -> float:
        """The evaluator: a max-flow over the exact parts of the road that each RSU covers."""
        return float(np.mean(self.qos_by_survey(plan)))

    def qos_by_survey(self, plan: Plan) -> tuple[float, ...]:
        limits = plan.user_limits(self.application)
        return tuple(_max_flow(*legs.zones(plan.xy, plan.ranges), limits) for legs in self.legs)

    def vehicles_in_range(self, plan: Plan) -> float:
        """Return the QoS that the plan would have without user limits."""
        return float(np.mean([legs.zones(plan.xy, plan.ranges)[0].sum() for legs in self.legs]))


def _max_flow(vehicles: Floats, rsu: Ints, zone: Ints, limits: Floats) -> float:
    total, zones, rsus = vehicles.sum(), len(vehicles), len(limits)
    if total <= 0:
        return 0.0
    source, sink = zones + rsus, zones + rsus + 1
    tails = np.concatenate([np.full(zones, source), zone, zones + np.arange(rsus)]).astype(np.int32)
    heads = np.concatenate([np.arange(zones), zones + rsu, np.full(rsus, sink)]).astype(np.int32)
    capacity = np.concatenate([vehicles, np.full(len(zone), np.inf), limits])
    units = np.rint(np.minimum(capacity / total, 1.5) * _FLOW_UNITS).astype(np.int32)
    graph = coo_array((units, (tails, heads)), shape=(sink + 1, sink + 1)).tocsr()
    spare = graph - csgraph.maximum_flow(graph, source, sink).flow
    # Adding up the minimum cut in real numbers leaves no trace of the rounding.
    reached = np.isin(
        np.arange(sink + 1), csgraph.breadth_first_order(spare > 0, source, return_predecessors=False)
    )
    return round(float(capacity[reached[tails] & ~reached[heads]].sum()), 9)
