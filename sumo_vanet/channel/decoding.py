"""Whether a frame can be decoded at a ratio of signal to noise and interference (SINR)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import erfc

from sumo_vanet.channel.packets import COLLISION, DELIVERED, NOISE
from sumo_vanet.channel.signals import Dice, chance
from sumo_vanet.common.arrays import Floats
from sumo_vanet.common.compiled import inner_kernel

# A single's leading bits count 256 steps to each doubling, so a table over them needs no logarithm.
_DROPPED_BITS = 15
_FIRST, _LAST = (int(np.float32(sinr).view(np.int32)) >> _DROPPED_BITS for sinr in (2.0**-7, 2.0**20))
_SINR = (
    ((2 * np.arange(_FIRST, _LAST) + 1) << _DROPPED_BITS - 1).astype(np.int32).view(np.float32).astype(float)
)
_CERTAIN = 50.0

# The convolutional code at each rate: the bits a branch, and the error weight of the paths at each distance.
_HALF = 1, range(10, 27, 2), (36, 211, 1404, 11633, 77433, 502690, 3322763, 21292910, 134365911)
_TWO_THIRDS = 2, range(6, 16), (3, 70, 285, 1276, 6160, 27128, 117019, 498860, 2103891, 8784123)
_THREE_QUARTERS = (
    *(3, range(5, 15)),
    (42, 201, 1492, 10469, 62935, 379644, 2253373, 13073811, 75152755, 428005675),
)
# A modulation's raw bit errors are a × erfc(√(SINR / b)).
_BPSK, _QPSK, _QAM16, _QAM64 = (1 / 2, 1), (1 / 2, 2), (3 / 8, 10), (7 / 24, 42)
_MODES = {
    3: (_BPSK, _HALF),
    4.5: (_BPSK, _THREE_QUARTERS),
    6: (_QPSK, _HALF),
    9: (_QPSK, _THREE_QUARTERS),
    12: (_QAM16, _HALF),
    18: (_QAM16, _THREE_QUARTERS),
    24: (_QAM64, _TWO_THIRDS),
    27: (_QAM64, _THREE_QUARTERS),
}


class ErrorCurve(NamedTuple):
    """`hazard` is −ln of the chance of success, by SINR: for each bit if `is_by_bit`, else a frame.

    Above the SINR `safe` next to nothing fails, which saves looking it up.
    """

    hazard: Floats
    is_by_bit: bool
    safe: float


def _curve(hazard: Floats, is_by_bit: bool) -> ErrorCurve:
    harmless = _SINR[hazard < (1e-7 if is_by_bit else 1e-4)]
    return ErrorCurve(hazard, is_by_bit, float(harmless.min(initial=np.inf)))


def ofdm_errors(bit_rate: float) -> ErrorCurve:
    """Return the union bound of Pei and Henderson (2010) for 802.11's OFDM, which ns-3 calls NIST's model."""
    (factor, energy), (bits, distances, weights) = _MODES[bit_rate]
    raw = factor * erfc(np.sqrt(_SINR / energy))
    coded = np.sqrt(4 * raw * (1 - raw))[:, None] ** np.array(distances) @ np.array(weights) / (2 * bits)
    return _curve(-np.log1p(-np.minimum(coded, 1 - 1e-9)), True)


def listed_errors(points: Sequence[tuple[float, float]]) -> ErrorCurve:
    """`points` are dB and the share of frames lost. The curve is straight between them, and level beyond."""
    lost = np.interp(10 * np.log10(_SINR), *np.transpose(points))
    return _curve(np.where(lost < 1, -np.log1p(-np.minimum(lost, 1 - 1e-12)), _CERTAIN), False)


@inner_kernel
def hazard_at(curve: ErrorCurve, sinr: float) -> float:
    step = int(np.float32(sinr).view(np.int32) >> _DROPPED_BITS) - _FIRST
    return float(curve.hazard[np.uint64(min(max(step, 0), len(curve.hazard) - 1))])


@inner_kernel
def outcome_of(harm: float, harm_alone: float, dice: Dice) -> int:
    """Draw a frame's fate from its hazard. It is lost to a collision only if it would have arrived alone."""
    if harm == 0:
        return DELIVERED
    drawn = chance(dice)
    # Most draws are settled by 1 − x ≤ exp(−x).
    if drawn < 1 - harm or drawn < np.exp(-harm):
        return DELIVERED
    return COLLISION if drawn < 1 - harm_alone or drawn < np.exp(-harm_alone) else NOISE
