"""How a process of SUMO ends, and making sure that it does."""

import ctypes
import signal
import sys
from contextlib import suppress

# Linux's PR_SET_PDEATHSIG.
_SIGNAL_AT_PARENTS_DEATH = 1


def how_sumo_ended(code: int) -> str:
    # Here, because SUMO's process should start quickly.
    from sumo_vanet.common.children import how_it_ended

    return f"SUMO {how_it_ended(code)}."


def die_with_parent() -> None:
    """Have the system end this process, where it can: libsumo notices nothing while it loads a city."""
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):
            ctypes.CDLL(None).prctl(_SIGNAL_AT_PARENTS_DEATH, signal.SIGKILL)
