"""Where RSUs may stand and what that costs, for all three placement problems."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import scipy
import shapely

from sumo_vanet.common.arrays import Bools, Floats, Ints
from sumo_vanet.common.errors import InfeasibleError, InputError
from sumo_vanet.placement.plan import Plan, Rsu
from sumo_vanet.radio.catalogue import RsuType

# A site this close to an existing RSU, in metres, is that RSU's pole.
_SAME_POLE = 1.0


class Sites(NamedTuple):
    """Places for one RSU each. `origin` is a site's index in the list that it was picked from."""

    xy: Floats
    costs: Floats
    origin: Ints

    def take(self, which: Ints | Bools) -> "Sites":
        return Sites(self.xy[which], self.costs[which], self.origin[which])


class Built(NamedTuple):
    """A method's plan, and the bound that it proved if it did."""

    plan: Plan
    bound: float | None = None


@dataclass(frozen=True)
class Siting:
    """A planner's constraints.

    Attributes
    ----------
    existing
        RSUs that already stand. They are part of every plan and cost nothing.
    forbidden
        A Shapely area in which nothing new is built.
    sites
        The only points allowed, in metres. By default each problem offers its own.
    site_costs
        What each of `sites` costs on top of the RSU itself.
    """

    existing: Plan = field(default_factory=Plan)
    forbidden: shapely.Geometry | None = None
    sites: Floats | None = None
    site_costs: Floats | None = None

    def __post_init__(self) -> None:
        if self.site_costs is not None:
            if self.sites is None or len(self.sites) != len(self.site_costs):
                raise InputError("Give one site cost for each allowed site.")
            if not np.all(np.isfinite(self.site_costs) & (np.asarray(self.site_costs) >= 0)):
                raise InputError("Each site cost must be a number of at least 0.")

    @property
    def standing(self) -> Plan:
        return Plan.of(replace(rsu, existing=True) for rsu in self.existing)

    def build(self, sites: Sites, chosen: Ints, kind: RsuType) -> Plan:
        """Return the existing RSUs, and one of this `kind` on each chosen site."""
        places = zip(sites.xy[chosen].tolist(), sites.costs[chosen].tolist(), strict=True)
        return Plan.of([*self.standing, *(Rsu(x, y, kind, site_cost=cost) for (x, y), cost in places)])

    def permits(self, xy: Floats) -> Bools:
        allowed = np.ones(len(xy), dtype=bool)
        if self.forbidden is not None:
            allowed &= ~shapely.intersects_xy(self.forbidden, *xy.T)
        if len(self.existing) and len(xy):
            allowed &= scipy.spatial.cKDTree(self.existing.xy).query(xy)[0] > _SAME_POLE
        return allowed

    def choose_from(self, xy: Floats, costs: Floats | None = None) -> Sites:
        """Return the allowed sites: the planner's own if there are any, else those of `xy` permitted."""
        if self.sites is not None:
            xy, costs = np.asarray(self.sites, dtype=float).reshape(-1, 2), self.site_costs
        origin = np.flatnonzero(self.permits(xy))
        if not len(origin) and not len(self.existing):
            raise InfeasibleError(
                "No site is left for an RSU: "
                + (
                    f"all {len(xy):,} lie in forbidden areas."
                    if len(xy)
                    else "the list of allowed sites is empty."
                )
                + " Allow more sites, or shrink the forbidden areas."
            )
        return Sites(
            xy[origin],
            np.zeros(len(origin)) if costs is None else np.asarray(costs, dtype=float)[origin],
            origin,
        )
