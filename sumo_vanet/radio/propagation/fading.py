"""How the power of single frames scatters around the mean."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy

from sumo_vanet.common.arrays import Floats

# The factors that stand for the whole law. They fit in a processor's second cache.
_SAMPLES = 2**15


@dataclass(frozen=True)
class Fading:
    """Nakagami fading of a `shape`, and log-normal `shadowing` of that many dB. 0 switches either off."""

    shape: float = 0.0
    shadowing: float = 0.0

    @property
    def factors(self) -> Floats:
        """Equally likely factors on the mean power, rising."""
        return _factors(self.shape, self.shadowing)

    def chance_above(self, factor: Floats) -> Floats:
        """Return the chance that a frame has at least `factor` times the mean power."""
        if self.shape and not self.shadowing:
            return scipy.special.gammaincc(self.shape, self.shape * factor)
        return 1 - np.searchsorted(self.factors, factor) / _SAMPLES

    def reached_with(self, chance: float) -> float:
        """Return the factor on the mean power that a frame has, or more, with this `chance`."""
        if self.shape and not self.shadowing:
            return float(scipy.special.gammainccinv(self.shape, chance)) / self.shape
        return float(self.factors[min(int((1 - chance) * _SAMPLES), _SAMPLES - 1)])


@lru_cache(maxsize=8)
def _factors(shape: float, shadowing: float) -> Floats:
    chances = (np.arange(_SAMPLES) + 0.5) / _SAMPLES
    fast = scipy.special.gammainccinv(shape, chances) / shape if shape else np.ones(_SAMPLES)
    slow = 10 ** (shadowing * scipy.special.ndtri(np.random.default_rng(0).permutation(chances)) / 10)
    return np.sort(fast * slow)
