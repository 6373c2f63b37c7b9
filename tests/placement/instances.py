"""Seeded planners' constraints, and the check that a plan keeps to them."""

import numpy as np
import shapely

from sumo_vanet import Plan, Rsu, Siting


def random_siting(seed, points, kind, *, own_sites=None):
    """Perhaps an existing RSU, perhaps a forbidden disc, and perhaps priced sites near some of `points`."""
    random = np.random.default_rng([seed, 1])
    existing = Plan.of([Rsu(*(random.choice(points) + 20), kind)] if random.random() < 0.5 else [])
    forbidden = shapely.Point(random.choice(points)).buffer(100) if random.random() < 0.5 else None
    count = own_sites or (len(points) if random.random() < 0.5 else 0)
    if not count:
        return Siting(existing, forbidden)
    sites = random.permutation(points)[:count] + random.uniform(-30, 30, (count, 2))
    return Siting(existing, forbidden, sites, random.integers(0, 80, count) * float(random.random() < 0.5))


def assert_keeps_to(siting, plan):
    new = [rsu for rsu in plan if not rsu.existing]
    assert [(rsu.x, rsu.y) for rsu in plan if rsu.existing] == [(rsu.x, rsu.y) for rsu in siting.existing]
    assert len({rsu.id for rsu in plan}) == len(plan) > 0
    assert not any(
        siting.forbidden and siting.forbidden.intersects(shapely.Point(rsu.x, rsu.y)) for rsu in new
    )
    if siting.sites is not None:
        costs = dict(zip(map(tuple, siting.sites.tolist()), siting.site_costs, strict=True))
        assert [rsu.site_cost for rsu in new] == [costs.pop((rsu.x, rsu.y)) for rsu in new]
