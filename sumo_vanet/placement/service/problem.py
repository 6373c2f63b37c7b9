"""RSU-DP (Massobrio et al. 2017): serve the most vehicles at the least cost."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import starmap, zip_longest

import numpy as np
from scipy.sparse import coo_array, csgraph

from sumo_vanet.common.arrays import Floats, Ints
from sumo_vanet.common.errors import InputError
from sumo_vanet.placement.plan import Plan
from sumo_vanet.placement.service.relayed import Relayed
from sumo_vanet.placement.siting import Siting
from sumo_vanet.radio.catalogue import DEFAULT_CATALOGUE, Catalogue, RsuType
from sumo_vanet.radio.formulas import DEFAULT_RANGE
from sumo_vanet.radio.models import DISC, LinkModel
from sumo_vanet.roads.legs import Legs
from sumo_vanet.roads.segments import Segments
from sumo_vanet.roads.sightings import Sightings

# SciPy's max-flow counts in 32-bit integers.
_FLOW_UNITS = 2**30
# Relays are worked out on about this many sightings. More steady a plan, and slow its search.
_SIGHTINGS, _FEWEST_FRAMES, _MOST_FRAMES = 60_000, 12, 120
_SCORES_KEPT = 1000


@dataclass(frozen=True)
class ServiceProblem:
    """QoS is the most vehicles that can be served at once, each by one RSU in range, within the user limits.

    Attributes
    ----------
    segments
        The surveyed roads. RSUs stand anywhere along them, unless `siting` says otherwise.
    other_surveys
        Other traffic in the same coordinates, such as a Sunday's. QoS is then the mean over all surveys.
    hops, relay_range
        With more than one hop, QoS is the vehicles whose messages reach an RSU through at most `hops` - 1
        others, each within `relay_range` of the next. The user limits are for streams, and do not apply.
    sightings
        For each survey, the frames that tell who relays for whom. Without, they are drawn from the densities.
    """

    segments: Segments
    application: str = "voice"
    catalogue: Catalogue = DEFAULT_CATALOGUE
    siting: Siting = field(default_factory=Siting)
    other_surveys: Sequence[Segments] = ()
    links: LinkModel = DISC
    hops: int = 1
    relay_range: float = DEFAULT_RANGE
    sightings: Sequence[Sightings | None] = ()

    def __post_init__(self) -> None:
        if not self.catalogue:
            raise InputError("The RSU catalogue is empty. List at least one type.")
        for kind in self.catalogue:
            kind.user_limit(self.application)
        if self.hops < 1:
            raise InputError(f"The hops must be at least 1, not {self.hops}.")

    @property
    def surveys(self) -> tuple[Segments, ...]:
        return (self.segments, *self.other_surveys)

    @cached_property
    def vehicles(self) -> float:
        """The mean number of vehicles present: no plan serves more."""
        return float(np.mean([survey.vehicles.sum() for survey in self.surveys]))

    @cached_property
    def legs(self) -> tuple[Legs | Relayed, ...]:
        """For each survey, what tells the vehicles that RSUs reach."""
        if self.hops > 1:
            return tuple(starmap(self._relayed, zip_longest(self.surveys, self.sightings)))
        return tuple(
            Legs.along(survey.lines, survey.vehicles, hears=self.links.limits) for survey in self.surveys
        )

    def _relayed(self, survey: Segments, seen: Sightings | None) -> Relayed:
        wanted = _SIGHTINGS // len(self.surveys)
        if seen is None or not len(seen):
            frames = np.clip(wanted / max(survey.vehicles.sum(), 1), _FEWEST_FRAMES, _MOST_FRAMES)
            seen = Sightings.drawn(survey, int(frames))
        seen = seen.thinned(wanted, _FEWEST_FRAMES, _MOST_FRAMES)
        return Relayed(seen, seen.weights(survey), self.hops, self.relay_range, self.links)

    def limits_of(self, kinds: Iterable[RsuType]) -> Floats:
        """Return how many vehicles each of these may serve."""
        limits = np.array([kind.user_limit(self.application) for kind in kinds], dtype=float)
        return limits if self.hops == 1 else np.full(len(limits), np.inf)

    def qos(self, plan: Plan) -> float:
        """The evaluator: a max-flow over the exact parts of the road that each RSU covers."""
        return float(np.mean(self.qos_by_survey(plan)))

    def qos_by_survey(self, plan: Plan) -> tuple[float, ...]:
        limits = self.limits_of(rsu.type for rsu in plan)
        key = np.column_stack([plan.xy, plan.ranges, limits]).tobytes()
        if (known := self._scores.get(key)) is None:
            known = tuple(max_flow(*legs.zones(plan.xy, plan.ranges), limits) for legs in self.legs)
            if len(self._scores) >= _SCORES_KEPT:
                self._scores.clear()
            self._scores[key] = known
        return known

    @cached_property
    def _scores(self) -> dict[bytes, tuple[float, ...]]:
        """A method scores its plans, and `solve` scores them again."""
        return {}

    def qos_within_limits(self, plan: Plan) -> float:
        """Return the QoS if relayed vehicles too count towards their RSU's user limit."""
        limits = plan.user_limits(self.application)
        return float(np.mean([max_flow(*legs.zones(plan.xy, plan.ranges), limits) for legs in self.legs]))

    def vehicles_in_range(self, plan: Plan) -> float:
        """Return the QoS that the plan would have without user limits."""
        return float(np.mean([legs.zones(plan.xy, plan.ranges)[0].sum() for legs in self.legs]))


def max_flow(vehicles: Floats, rsu: Ints, zone: Ints, limits: Floats) -> float:
    total, zones, rsus = vehicles.sum(), len(vehicles), len(limits)
    if total <= 0 or np.isinf(limits).all():
        return round(float(total), 9)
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
