"""The errors that the package raises on purpose. Each message names the cause and a remedy."""

import difflib
import math
from collections.abc import Iterable


class SumoVanetError(Exception):
    """Base of every error below."""


class InputError(SumoVanetError, ValueError):
    """A file, option or request is wrong."""


class InfeasibleError(InputError):
    """No plan can meet the request. The message says what is possible."""


class DownloadError(InputError):
    """A map could not be fetched."""


class InstallationError(SumoVanetError):
    """SUMO or one of its system libraries is missing."""


class SimulationError(SumoVanetError):
    """SUMO stopped before the end. The message holds SUMO's own words."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """Return a sentence that offers the nearest of `choices`, or lists them when none is near."""
    known = list(choices)
    nearest = difflib.get_close_matches(word.lower(), known, n=1)
    return f"Did you mean '{nearest[0]}'?" if nearest else f"Choose from: {', '.join(known)}."


def require_choice(what: str, word: str, choices: Iterable[str]) -> None:
    """Refuse a `word` that is not among `choices`."""
    known = list(choices)
    if word not in known:
        raise InputError(f"Unknown {what} '{word}'. {suggest(word, known)}")


def require_positive(what: str, value: float) -> None:
    """Refuse a `value` that is not a finite number above zero."""
    if not (math.isfinite(value) and value > 0):
        raise InputError(f"{what} must be a number above 0, not {value:g}.")


def list_some(names: Iterable[str], most: int = 5) -> str:
    """Join the first few `names` for a message, and count the rest."""
    every = list(names)
    rest = f" and {len(every) - most:,} more" if len(every) > most else ""
    return ", ".join(every[:most]) + rest
