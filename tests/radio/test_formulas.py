import math
from decimal import Decimal, localcontext

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sumo_vanet import InputError
from sumo_vanet.radio.formulas import p_chain, p_connected, p_corridor, p_extended
from tests.support import DATA, rows


def as_printed(density, length, radio_range):
    """The paper's alternating sum, in enough digits to survive it."""
    with localcontext(prec=700):
        rate, length, reach = Decimal(density) / 1000, Decimal(length), Decimal(radio_range)
        alone = (-rate * reach).exp()

        def series(x):
            return 1 + sum(
                (-rate * alone * (x - i * reach)) ** i / math.factorial(i)
                for i in range(1, int(x / reach) + 1)
            )

        return 1.0 if length <= reach else float(series(length) - alone * series(length - reach))


@pytest.mark.parametrize("row", rows(DATA / "connectivity.csv"))
def test_reference_values(row):
    road = [float(row[name]) for name in ("density", "length", "range")]
    assert p_connected(*road) == pytest.approx(float(row["p_connected"]), rel=1e-6, abs=0)
    assert p_extended(*road) == pytest.approx(float(row["p_extended"]), rel=1e-6, abs=0)


@given(st.floats(0.01, 400), st.floats(0, 8000), st.sampled_from([100, 250, 503.93]))
def test_equals_the_printed_sum(density, length, radio_range):
    assert p_connected(density, length, radio_range) == pytest.approx(
        as_printed(density, length, radio_range), rel=1e-8, abs=1e-300
    )


@pytest.mark.parametrize("density", [3, 12, 40])
def test_a_road_of_hundreds_of_ranges(density):
    assert p_connected(density, 70_100, 250) == pytest.approx(
        as_printed(density, 70_100, 250), rel=1e-8, abs=0
    )


def test_arrays_broadcast():
    assert p_corridor([0, 5, 30]) == pytest.approx([0, 0.3553642071, 0.9952987829])
    assert p_connected(10, [200, 1250]) == pytest.approx([1, 0.3188603534])


def test_the_chain_model():
    assert p_chain(10, 1000) == pytest.approx((1 - math.exp(-2.5)) ** 9)
    assert p_chain(0.5, 1000) == 1


@pytest.mark.parametrize("road", [(-1, 500, 250), (5, -1, 250), (5, 500, 0), (math.nan, 500, 250)])
def test_impossible_roads_are_refused(road):
    with pytest.raises(InputError, match="must be a number"):
        p_extended(*road)
