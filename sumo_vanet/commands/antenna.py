"""`antenna`."""

import numpy as np

from sumo_vanet.commands.shared.outcome import Outcome
from sumo_vanet.common.errors import require_positive
from sumo_vanet.radio.models import POWER, LinkBudget


def antenna(gain: float, *, power: float = POWER, distance: float | None = None) -> Outcome:
    """Return the range of an antenna of `gain` dBi and `power` dBm, and the delivery at `distance` metres."""
    budget = LinkBudget()
    values = {"range": budget.range_of(gain, power)}
    if distance is not None:
        require_positive("The distance", distance)
        ends = np.zeros((1, 2)), np.array([[distance, 0.0]])
        values["delivery"] = float(budget.delivery(*ends, np.array([values["range"]]))[0])
    return Outcome(values)
