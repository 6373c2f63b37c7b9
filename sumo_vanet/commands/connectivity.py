"""`connectivity` and `antenna`."""

import numpy as np

from sumo_vanet.commands.shared.outcome import Outcome
from sumo_vanet.common.errors import require_positive
from sumo_vanet.radio import formulas
from sumo_vanet.radio.models import POWER, LinkBudget


def connectivity(density: float, length: float, radio_range: float = formulas.DEFAULT_RANGE) -> Outcome:
    """Return the connectivity formulas for one road: `density` in veh/km, the rest in metres."""
    return Outcome(
        {
            "p_connected": float(formulas.p_connected(density, length, radio_range)),
            "p_extended": float(formulas.p_extended(density, length, radio_range)),
            "p_corridor": float(formulas.p_corridor(density, radio_range)),
            "p_chain": float(formulas.p_chain(density, length, radio_range)),
        }
    )


def antenna(gain: float, *, power: float = POWER, distance: float | None = None) -> Outcome:
    """Return the range of an antenna of `gain` dBi and `power` dBm, and the delivery at `distance` metres."""
    budget = LinkBudget()
    values = {"range": budget.range_of(gain, power)}
    if distance is not None:
        require_positive("The distance", distance)
        ends = np.zeros((1, 2)), np.array([[distance, 0.0]])
        values["delivery"] = float(budget.delivery(*ends, np.array([values["range"]]))[0])
    return Outcome(values)
