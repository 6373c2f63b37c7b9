"""Each part of the facility solver by itself, since together the MILP would hide the others' faults."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sumo_vanet import Search
from sumo_vanet.placement.facility.annealing import anneal
from sumo_vanet.placement.facility.bound import lower_bound
from sumo_vanet.placement.facility.cover import improve_cover, reduce_cover
from sumo_vanet.placement.facility.exact import solve_exactly
from sumo_vanet.placement.facility.model import facilities
from sumo_vanet.placement.facility.solve import first_solution

SETS = [np.array(each, dtype=int) for size in range(10) for each in combinations(range(9), size)]


def random_model(seed, kind):
    random = np.random.default_rng(seed)
    reach = random.random((9, 14)) < 0.25
    reach[random.integers(9, size=14), np.arange(14)] = True
    site, client = np.nonzero(reach)
    costs = random.choice([0, 0.2, 0.7], len(site)) * (kind != "cover")
    fallback = random.uniform(0.3, 2, 14) if kind == "limited" else np.full(14, np.inf)
    limits = {"sizes": random.uniform(1, 2, 9), "capacity": 4, "spacing": 0.2} if kind == "limited" else {}
    return facilities(
        random.choice([1, 1, 1.5], 9), (site, client, costs), fallback, random.random((9, 2)), **limits
    )


def plain_objective(model, chosen):
    too_close = any(np.linalg.norm(a - b) < model.spacing for a, b in combinations(model.xy[chosen], 2))
    if too_close or model.sizes[chosen].sum() > model.capacity:
        return np.inf
    costs = model.fallback.tolist()
    for site in chosen:
        for arc in range(model.start[site], model.start[site + 1]):
            costs[model.client[arc]] = min(costs[model.client[arc]], model.cost[arc])
    return model.opening[chosen].sum() + sum(costs)


@pytest.mark.parametrize("kind", ["cover", "costs", "limited"])
@given(seed=st.integers(0, 10_000))
def test_search_bound_and_milp_agree_with_enumeration(kind, seed):
    model = random_model(seed, kind)
    values, start = np.array([plain_objective(model, chosen) for chosen in SETS]), first_solution(model)
    assert plain_objective(model, anneal(model, start, (0.3, 0.01), 0.05, 50_000, 1)) == pytest.approx(
        values.min()
    )
    chosen, proven = solve_exactly(model, start, Search())
    assert (plain_objective(model, chosen), proven) == pytest.approx((values.min(), values.min()))
    bound = lower_bound(model, 1.0, Search())
    assert bound.value > 0.7 * values.min()
    assert all(
        bound.value + bound.surcharge[chosen].sum() <= value + 1e-9
        for chosen, value in zip(SETS, values, strict=True)
    )


@given(st.integers(0, 10_000))
def test_reductions_and_the_weighted_search_keep_the_least_cover(seed):
    model = random_model(seed, "cover")
    least = min(plain_objective(model, chosen) for chosen in SETS)
    for searched in (model, reduce_cover(model)):
        assert plain_objective(
            model, improve_cover(searched, first_solution(searched), 0, 2000, 1)
        ) == pytest.approx(least)
