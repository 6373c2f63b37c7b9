"""Counters' headings. Cities disagree on which way angles turn, and on whether O is east or west."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from sumo_vanet.common.arrays import Floats

_CONVENTIONS = {"clockwise": (0, 1), "counterclockwise": (0, -1), "from_east": (90, -1)}
_POINTS = ["N", "NNE", "NE", "ENE", "E", "ESE", "SE", "SSE", "S", "SSW", "SW", "WSW", "W", "WNW", "NW", "NNW"]
_WORDS = re.compile(r"(?<=[NESW])(ORTH|OUTH|AST|EST)|BOUND|B$|[ _-]")


def readings(
    headings: Sequence[str], directions: Sequence[str], stated: str | None
) -> Iterator[tuple[str, Floats]]:
    """Yield each way to read them as degrees clockwise from north, by name, the usual way first."""
    numbers = np.array([_angle(cell) for cell in headings])
    for cells in (headings, directions):
        if not np.isnan(numbers).all():
            break
        # A direction of 1 or 2 only tells two counters apart.
        if np.nanmax([0, *map(_angle, cells)]) > 10:
            numbers = np.array([_angle(cell) for cell in cells])
    for name in [stated] if stated else _CONVENTIONS:
        origin, turn = _CONVENTIONS[name]
        for o_means in "WE":
            lettered = np.fmin(
                *(np.array([_compass(cell, o_means) for cell in cells]) for cells in (headings, directions))
            )
            yield name, np.where(np.isnan(numbers), lettered, (origin + turn * numbers) % 360)


def _angle(cell: str) -> float:
    return (
        float(cell.rstrip("°").replace(",", "."))
        if re.fullmatch(r"-?\d{1,3}([.,]\d+)?°?", cell, re.ASCII)
        else np.nan
    )


def _compass(cell: str, o_means: str) -> float:
    point = _WORDS.sub("", cell.upper()).replace("O", o_means)
    return 22.5 * _POINTS.index(point) if point in _POINTS else np.nan
