"""Cover all junctions with the fewest RSUs of the highest priority, or the most priority under a limit."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from sumo_vanet.common.arrays import Bools, Floats, Ints
from sumo_vanet.common.errors import InputError, require_positive
from sumo_vanet.placement.facility.model import TOLERANCE, Facilities, facilities
from sumo_vanet.placement.plan import Plan
from sumo_vanet.placement.siting import Sites, Siting
from sumo_vanet.radio.catalogue import PLAIN_RSU_COST, RsuType
from sumo_vanet.radio.formulas import DEFAULT_RANGE
from sumo_vanet.radio.links import ON_THE_EDGE, points_in_range
from sumo_vanet.radio.models import DISC, LinkModel
from sumo_vanet.roads.segments import Junctions, Segments


@dataclass(frozen=True)
class IntersectionProblem:
    """A junction is covered within `radio_range` metres of an RSU.

    Attributes
    ----------
    max_rsus, budget
        A limit on the new RSUs, or on their cost. With either, the priority covered is maximised.
    no_overlap
        Keep RSUs two ranges apart (the paper's eq. 5).
    density_weight
        The weight of density in a junction's priority. Popularity has the rest.
    roads
        Only for reporting the share of road in range.
    """

    junctions: Junctions
    radio_range: float = DEFAULT_RANGE
    max_rsus: int | None = None
    budget: float | None = None
    no_overlap: bool = False
    density_weight: float = 0.7
    rsu_cost: float = PLAIN_RSU_COST
    siting: Siting = field(default_factory=Siting)
    roads: Segments | None = None
    links: LinkModel = DISC

    def __post_init__(self) -> None:
        require_positive("The range", self.radio_range)
        require_positive("The RSU cost", self.rsu_cost)
        if self.budget is not None:
            require_positive("The budget", self.budget)
        if self.max_rsus is not None and self.max_rsus < 1:
            raise InputError(f"A limit of {self.max_rsus} RSUs allows no plan. It must be at least 1.")
        if self.max_rsus is not None and self.budget is not None:
            raise InputError("Give a limit on the RSUs or a budget, not both.")
        if not 0 <= self.density_weight <= 1:
            raise InputError(f"The weight of density must be from 0 to 1, not {self.density_weight:g}.")
        if not len(self.junctions):
            raise InputError("There are no junctions to cover.")

    @property
    def limited(self) -> bool:
        return self.max_rsus is not None or self.budget is not None

    @property
    def rsu_type(self) -> RsuType:
        return RsuType("rsu", self.rsu_cost, self.radio_range)

    @cached_property
    def priorities(self) -> Floats:
        """Each junction's priority, from 0 to 1. A factor that is 0 everywhere adds nothing."""
        density, popularity = (
            values / (values.max() or 1) for values in (self.junctions.density, self.junctions.popularity)
        )
        return self.density_weight * density + (1 - self.density_weight) * popularity

    def priorities_at(self, xy: Floats) -> Floats:
        """An RSU has the priority of the nearest junction, or of the best where several stand together."""
        places, place = np.unique(self.junctions.xy, axis=0, return_inverse=True)
        highest = np.zeros(len(places))
        np.maximum.at(highest, place.ravel(), self.priorities)
        return highest[cKDTree(places).query(xy)[1]]

    def covered(self, plan: Plan) -> Bools:
        found = points_in_range(plan.xy, plan.ranges + ON_THE_EDGE, self.junctions.xy, self.links)[1]
        return np.bincount(found, minlength=len(self.junctions)) > 0

    @cached_property
    def sites(self) -> Sites:
        sites, existing = (
            self.siting.choose_from(self.junctions.xy, self.junctions.site_costs),
            self.siting.existing,
        )
        if not self.no_overlap:
            return sites
        crowded = points_in_range(existing.xy, existing.ranges + self.radio_range - TOLERANCE, sites.xy)[1]
        return sites.take(np.setdiff1d(np.arange(len(sites.xy)), crowded))

    @cached_property
    def uncovered(self) -> Ints:
        """The junctions that the existing RSUs leave uncovered."""
        return np.flatnonzero(~self.covered(self.siting.existing))

    @cached_property
    def model(self) -> Facilities:
        """The covering model over `sites` and `uncovered`. Its costs are counted in plain RSUs."""
        sites, costs = self.sites, self.rsu_cost + self.sites.costs
        site, client = points_in_range(
            sites.xy,
            np.full(len(costs), self.radio_range + ON_THE_EDGE),
            self.junctions.xy[self.uncovered],
            self.links,
        )
        return facilities(
            costs / self.rsu_cost,
            (site, client, np.zeros(len(site))),
            np.full(len(self.uncovered), np.inf),
            sites.xy,
            sizes=np.ones(len(costs)) if self.budget is None else costs,
            capacity=self.max_rsus or self.budget or np.inf,
            spacing=2 * self.radio_range * self.no_overlap,
        )

    @cached_property
    def site_priorities(self) -> Floats:
        return self.priorities_at(self.sites.xy)

    def plan(self, chosen: Ints) -> Plan:
        return self.siting.build(self.sites, chosen, self.rsu_type)
