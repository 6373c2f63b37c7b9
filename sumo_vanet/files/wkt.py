"""Telling that a cell holds a geometry, as WKT or in PostGIS's forms of it."""

import re

_WKT = re.compile(
    r"(SRID=\d+;)?(MULTI)?(POINT|LINESTRING|POLYGON) ?(ZM|Z|M)? ?\([-+\d\s.,()ena]*\)",
    re.IGNORECASE | re.ASCII,
)
_HEX_WKB = re.compile(r"0[01][\dA-F]{40,}", re.IGNORECASE | re.ASCII)


def is_hex_wkb(cell: str) -> bool:
    # Of the four bytes that give the type, one of the middle two is 0 in every dialect. A hash's seldom is.
    return bool(_HEX_WKB.fullmatch(cell)) and "00" in (cell[4:6], cell[6:8])


def is_geometry(cell: str) -> bool:
    return bool(_WKT.fullmatch(cell)) or is_hex_wkb(cell)
