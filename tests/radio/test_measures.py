from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from sumo_vanet.radio.corridors import corridor_stretches, own_stretches
from sumo_vanet.radio.formulas import p_connected, p_corridor
from sumo_vanet.radio.links import cluster_sizes, pairs_in_range
from sumo_vanet.radio.serving import assign_vehicles, hops_to_rsu
from tests.support import straight_segments

CUTS = np.array([0, 40, 130, 530, 600, 900, 1000, 1400.0])


def cut_road():
    """A straight road whose every other segment points backwards, with a side street."""
    ends = [[(a, 0), (b, 0)][:: (-1) ** index] for index, (a, b) in enumerate(pairwise(CUTS))]
    return straight_segments([*ends, [(600, 0), (600, 90)]], 1)


def on_road(x):
    segment = np.searchsorted(CUTS, x) - 1
    return segment, np.where(segment % 2, CUTS[segment + 1] - x, x - CUTS[segment])


@given(st.lists(st.floats(0.01, 1399.99), max_size=12))
def test_a_corridor_is_linked_when_it_has_no_long_gap(positions):
    x = np.sort(positions)
    linked = corridor_stretches(cut_road(), 250).linked(*on_road(x))
    for index, middle in enumerate(np.clip((CUTS[1:] + CUTS[:-1]) / 2, 250, 1150)):
        longest = np.diff([middle - 250, *x[abs(x - middle) < 250], middle + 250]).max()
        assert linked[index] == (longest <= 250) or longest == pytest.approx(250)


def test_poisson_traffic_measures_as_the_formulas_predict():
    road, random = cut_road(), np.random.default_rng(1)
    corridors, own = corridor_stretches(road, 250), own_stretches(road, 250)
    frames = [on_road(random.uniform(0, 1400, random.poisson(8 * 1.4))) for _ in range(4000)]
    assert np.mean([corridors.linked(*frame)[:-1] for frame in frames], axis=0) == pytest.approx(
        float(p_corridor(8)), abs=0.025
    )
    assert np.mean([own.linked(*frame) for frame in frames], axis=0) == pytest.approx(
        p_connected(8, road.lengths), abs=0.025
    )


def test_a_short_road_has_no_corridor():
    assert not corridor_stretches(straight_segments([[(0, 0), (300, 0)]], 1), 250).exists.any()


def test_clusters_and_hops():
    links = pairs_in_range(np.array([[0, 0], [200, 0], [400, 0], [900, 0.0]]), 250)
    assert cluster_sizes(4, links).tolist() == [3, 1]
    assert hops_to_rsu(4, links, np.array([0])).tolist() == [1, 2, 3, np.inf]


@given(st.integers(0, 10_000))
def test_as_many_as_possible_are_served_and_nobody_is_dropped(seed):
    random = np.random.default_rng(seed)
    in_range, limits = random.random((4, 14)) < 0.35, random.integers(0, 5, 4)
    pairs = np.nonzero(in_range)
    before = assign_vehicles(*np.nonzero(random.random((4, 14)) < 0.5), limits, np.full(14, -1))
    assigned = assign_vehicles(*pairs, limits, before)
    served = np.flatnonzero(assigned >= 0)
    seats = csr_array(np.repeat(in_range, limits, axis=0))
    assert len(served) == (maximum_bipartite_matching(seats) >= 0).sum()
    assert in_range[assigned[served], served].all()
    assert (np.bincount(assigned[served], minlength=4) <= limits).all()
    assert (assigned[(before >= 0) & in_range[before, np.arange(14)]] >= 0).all()
    assert (assign_vehicles(*pairs, limits, assigned) == assigned).all()
