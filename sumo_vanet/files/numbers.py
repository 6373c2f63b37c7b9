"""Numbers as people and spreadsheets write them."""

import re
from collections.abc import Iterable

_SPACE_IN_NUMBER = re.compile(r"(?<=\d)[ \u00a0\u202f'’](?=\d{3}(\D|$))")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def _with_mark(mark: str, grouping: str) -> re.Pattern[str]:
    return re.compile(
        rf"[+-]?(\d*|[1-9]\d{{0,2}}(\{grouping}\d{{3}})+)(\{mark}\d*)?([eE][+-]?\d+)?", re.ASCII
    )


_SPELLINGS = {".": _with_mark(".", ","), ",": _with_mark(",", ".")}


def bare(cell: str) -> str:
    """Drop currency signs, and spaces or apostrophes between thousands."""
    return _SPACE_IN_NUMBER.sub("", cell.strip("$€£ \u00a0").replace("−", "-"))


def is_ambiguous(number: str) -> bool:
    return bool(_EITHER_WAY.fullmatch(number))


def marks_shown(numbers: Iterable[str]) -> set[str]:
    """Return the decimal marks that some of the numbers can only be read with."""
    shown = set()
    for number in numbers:
        fitting = [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(number)]
        if len(fitting) == 1:
            shown.add(fitting[0])
    return shown


def parse_number(number: str, mark: str) -> float:
    """`mark` decides only where the number itself does not."""
    for each in (mark, ",", "."):
        if _SPELLINGS[each].fullmatch(number):
            return float(number.replace("," if each == "." else ".", "").replace(",", "."))
    raise ValueError(number)
