import numpy as np
import pytest
import shapely.affinity

from sumo_vanet import Buildings, LinkBudget, Paths
from sumo_vanet.radio.propagation.fading import Fading
from sumo_vanet.radio.propagation.log_distance import LogDistance
from sumo_vanet.radio.propagation.tr37885 import Tr37885
from sumo_vanet.radio.propagation.winner_b1 import WinnerB1

METRES = np.array([10.0, 100, 1000])
BLOCK = Buildings([shapely.box(10, 10, 190, 190)])


def path(here, there, *more, **named):
    return Paths(np.array([here], dtype=float), np.array([there], dtype=float), *more, **named)


def test_log_distance():
    assert LogDistance(2.2).in_sight(METRES, 1.5, 1.5) == pytest.approx([69.86, 91.86, 113.86], abs=0.01)
    through = path((0, 100), (200, 100))
    assert LogDistance(buildings=BLOCK).loss(through) - LogDistance().loss(through) == pytest.approx(18 + 72)


def test_the_losses_of_tr37885():
    urban, highway = Tr37885(True, 5), Tr37885(False, 5)
    assert urban.in_sight(METRES, 2, 2) == pytest.approx([68.1913, 84.8913, 101.5913], abs=1e-4)
    assert highway.in_sight(METRES, 2, 2) == pytest.approx([66.3794, 86.3794, 106.3794], abs=1e-4)
    assert urban.behind_buildings(METRES, 2, 2) == pytest.approx([80.0605, 110.0605, 140.0605], abs=1e-4)
    assert urban.in_sight(np.array([8.0]), 1.5, 7.5) == pytest.approx(68.1913, abs=1e-4)
    assert Tr37885(True, 5, BLOCK).loss(path((50, 0), (50, 1000))) == pytest.approx(140.0605, abs=1e-4)


@pytest.mark.parametrize(("heights", "extra"), [((1.5, 1.5), 9), ((1.5, 5), 5), ((5, 1.6), 0)])
@pytest.mark.parametrize("metres", [60, 1000])
def test_vehicles_in_the_way_and_shadowing(heights, extra, metres):
    model, ends = Tr37885(), (np.zeros((20_000, 2)), np.tile([metres, 0.0], (20_000, 1)))
    now, later = (Paths(*ends, *heights, pair=np.arange(20_000), time=time) for time in (0, 1))
    above = model.loss(now) - model.in_sight(now.distance, *heights)
    blocked, loss = 1 - 1.05 * np.exp(-0.0114 * metres), extra and extra + max(0, 15 * np.log10(metres) - 41)
    assert above.mean() == pytest.approx(blocked * loss, abs=0.12)
    assert above.var() == pytest.approx(9 + blocked * (1 - blocked) * loss**2, rel=0.05)
    assert set((model.loss(later) - model.loss(now)).round(3)) <= {0, round(loss, 3), -round(loss, 3)}


def test_winner_b1_in_sight_and_round_a_corner():
    model = WinnerB1(5.9, BLOCK)
    # Free space is the floor up close, and 108 dB reach 388 m from an RSU.
    assert model.in_sight(np.array([0, 10, 388.0]), 5, 1.5) == pytest.approx([57.38, 67.84, 108.0], abs=0.02)
    assert model.loss(path((0, 0), (100, 0))) == model.in_sight(np.array([100.0]), 1.5, 1.5)
    # From 100 m down one street to 50 m down the other: B1(50) + 17.3 − 12.5 n + 10 n log 100 + 3 log f.
    by_hand = 88.015 + 17.3 - 12.5 * 2.68 + 26.8 * 2 + 2.313
    assert model.loss(path((100, 0), (0, 50), heading=90)) == pytest.approx(by_hand, abs=0.01)
    turned = WinnerB1(5.9, Buildings([shapely.affinity.rotate(BLOCK.outlines[0], 30, origin=(0, 0))]))
    ends = shapely.get_coordinates(
        shapely.affinity.rotate(shapely.LineString([(100, 0), (0, 50)]), 30, (0, 0))
    )
    assert turned.loss(path(*ends, heading=60)) == pytest.approx(by_hand, abs=0.01)


def test_fading_keeps_the_mean_and_shadowing_the_median():
    assert (Fading(3).factors.mean(), Fading(3).factors.var()) == pytest.approx((1, 1 / 3), abs=0.002)
    db = 10 * np.log10(Fading(0, 3).factors)
    assert (db.mean(), db.std()) == pytest.approx((0, 3), abs=0.002)
    assert Fading(1).chance_above(np.array([1.0])) == pytest.approx(np.exp(-1))
    assert (Fading().factors == 1).all()


def test_a_link_budget_can_use_any_path_loss():
    budget, here = LinkBudget(path_loss=WinnerB1(buildings=BLOCK)), np.array([[100.0, 0]] * 3)
    there, ranges = np.array([[400.0, 0], [0, 50], [0, 15]]), np.full(3, 300.0)
    assert budget.delivery(here, there, ranges)[0] == pytest.approx(2 / 3)
    assert budget.hears(here, there, ranges).tolist() == [True, False, True]
    assert budget.gain_of(np.array([budget.range_of(7.5)])) == pytest.approx(7.5)
