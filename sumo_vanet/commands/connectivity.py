"""`connectivity`."""

from sumo_vanet.commands.shared.outcome import Outcome
from sumo_vanet.radio import formulas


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
