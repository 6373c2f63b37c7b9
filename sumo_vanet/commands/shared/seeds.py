"""Repeating a run on fresh seeds, and what the repeats say together."""

from collections.abc import Sequence

import numpy as np
import scipy

from sumo_vanet.common.errors import InputError

CONFIDENCE = 0.95


def require_seeds(count: int) -> None:
    if count < 1:
        raise InputError(f"--seeds must be at least 1, not {count}.")


def fresh_seeds(seed: int, count: int, skipped: int | None = None) -> list[int]:
    """Return the seeds that follow `seed`."""
    following = ((seed + step) % 2**31 for step in range(1, count + 2))
    return [each for each in following if each != skipped][:count]


def confidence_interval(values: Sequence[float]) -> dict[str, float | None]:
    """Return the mean, and Student's interval around it. One value has no interval."""
    mean = float(np.mean(values))
    if len(values) < 2:
        return {"mean": mean, "low": None, "high": None}
    half = (
        scipy.special.stdtrit(len(values) - 1, (1 + CONFIDENCE) / 2)
        * np.std(values, ddof=1)
        / np.sqrt(len(values))
    )
    return {"mean": mean, "low": mean - half, "high": mean + half}
