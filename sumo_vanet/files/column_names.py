"""Column names, and what programs do to them when they save a table."""

import re
from collections.abc import Collection, Iterable

#: The name of a first column without a header: pandas' unnamed index, or the corner of a matrix.
INDEX = ""
_SHAPEFILE_WIDTH = 10
_NO_NAME = re.compile(r"unnamed:_\d+(_level_\d+)?|__index_level_\d+__")


def column_name(header: str) -> str:
    """Return a header as the package spells it: 'From Node ' is `from_node`."""
    name = re.sub(r"[\s-]+", "_", header.strip(" \t\n\u00a0\ufeff\u200b").lower())
    return INDEX if _NO_NAME.fullmatch(name) else name


def cut_names(found: Collection[str], wanted: Iterable[str]) -> dict[str, str]:
    """Map the names that a shapefile has cut short to the `wanted` ones that they stand for."""
    every = list(wanted)
    whole: dict[str, str] = {}
    for name in every:
        cut = name[:_SHAPEFILE_WIDTH]
        # GDAL numbers a name whose cut form is taken.
        cut = f"{cut[:-2]}_1" if cut != name and cut in every else cut
        if name not in found and cut in found:
            whole.setdefault(cut, name)
    return whole


def twins_of(name: str, found: Iterable[str]) -> list[str]:
    """Return the names that pandas and GIS programs give to a second column called `name`."""
    twin = re.compile(rf"{re.escape(name)}([._][1-9]|_(x|y|left|right))")
    return [each for each in found if twin.fullmatch(each)]
