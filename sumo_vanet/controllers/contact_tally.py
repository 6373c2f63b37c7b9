"""Each vehicle's time with and without an RSU."""

import numpy as np

from sumo_vanet.common.arrays import Bools, Floats, Ints
from sumo_vanet.radio.formulas import HOP_TIME

_CONTACT, _GAP, _LONGEST_GAP, _CUT_OFF = range(4)


class ContactTally:
    """Keeps state only for the vehicles of the last frame, and totals for those that left."""

    def __init__(self) -> None:
        self._state = np.zeros((0, 4))
        self._left = np.zeros(4)
        self._vehicles = self._sightings = 0
        self._delays = self._worst_gap = 0.0

    def add(self, earlier: Ints, served: Bools, hops: Floats, elapsed: float) -> None:
        """Count a frame. `earlier` is each vehicle's place in the frame before, or -1."""
        stayed = earlier >= 0
        self._left += self._state.sum(axis=0) - self._state[earlier[stayed]].sum(axis=0)
        state = np.zeros((len(earlier), 4))
        state[stayed] = self._state[earlier[stayed]]
        reachable = np.isfinite(hops)
        state[:, _CONTACT] += served * elapsed
        state[:, _GAP] = np.where(served, 0, state[:, _GAP] + elapsed)
        state[:, _LONGEST_GAP] = np.maximum(state[:, _LONGEST_GAP], state[:, _GAP])
        # A cut-off vehicle carries one message from each frame. They all wait, then all make the hops.
        carried = state[:, _CUT_OFF] + 1
        self._delays += elapsed * carried[~reachable].sum() + HOP_TIME * carried[reachable] @ hops[reachable]
        state[:, _CUT_OFF] = np.where(reachable, 0, carried)
        self._state = state
        self._vehicles += int((~stayed).sum())
        self._sightings += len(earlier)
        self._worst_gap = max(self._worst_gap, state[:, _LONGEST_GAP].max(initial=0))

    def summary(self) -> dict[str, float | None]:
        """Return seconds: means over the vehicles, the worst gap of any, and the mean delay of a message."""
        totals = self._left + self._state.sum(axis=0)
        vehicles = self._vehicles or np.nan
        return {
            "contact_time": totals[_CONTACT] / vehicles,
            "longest_gap": totals[_LONGEST_GAP] / vehicles,
            "worst_gap": self._worst_gap,
            "delay": self._delays / (self._sightings or np.nan),
        }
