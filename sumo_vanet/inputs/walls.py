"""Which of the things that maps call buildings have walls where a car's radio is."""

import re
from collections.abc import Mapping, Sequence

_NO_WALLS = {
    *("no", "none", "roof", "canopy", "carport", "shelter", "gazebo", "pergola", "tent", "bridge"),
    *("underground", "basement", "cellar"),
    *("proposed", "planned", "demolished", "destroyed", "razed", "collapsed"),
}
_NOT_ON_THE_GROUND = {"underground", "underwater", "roof", "rooftop", "overhead"}
# Metres of clearance under which a car's antenna passes.
_RAISED = 2.0
_NUMBER = re.compile(r"-?\d+(?:[.,]\d+)?")
# Columns that stand for tags: Geofabrik's, Overture's, and those that a shapefile cut to ten letters.
_TAG_OF_COLUMN = {
    **dict.fromkeys(("building_levels", "building_l", "building:l", "num_floors"), "building:levels"),
    **dict.fromkeys(("building_min_level", "building_m", "building:m", "min_floor"), "building:min_level"),
    **dict.fromkeys(("building_part", "building_p", "building:p"), "building:part"),
    "is_underground": "underground",
    "is_undergr": "underground",
}
_KIND_COLUMNS = ("class", "type")
# GDAL's `other_tags` holds "key"=>"value", and a column of JSON "key": "value".
_PAIR = re.compile(r"""["']([^"']+)["'] ?(?:=>|:) ?["']([^"']*)["']""")


def tags_of_rows(columns: Mapping[str, Sequence[str]], count: int) -> list[dict[str, str]]:
    """Return the OSM tags that a table's rows stand for."""
    named = {_TAG_OF_COLUMN.get(name, name): cells for name, cells in columns.items() if name != "geometry"}
    # A layer of all OSM's areas leaves `building` empty for parks and the like.
    blank = "no" if "yes" in named.get("building", ()) else ""
    rows = []
    for row in range(count):
        tags = {name: cells[row] for name, cells in named.items() if cells[row]}
        tags |= _PAIR.findall(tags.get("other_tags", "") + tags.get("tags", ""))
        tags.setdefault("building", blank or next((tags[key] for key in _KIND_COLUMNS if key in tags), ""))
        rows.append(tags)
    return rows


def has_walls(tags: Mapping[str, str]) -> bool:
    """Judge a building by its OSM tags. Where they say nothing, it has walls."""

    def word(key: str) -> str:
        return tags.get(key, "").strip().lower()

    def number(key: str) -> float | None:
        found = _NUMBER.match(word(key))
        return float(found[0].replace(",", ".")) if found else None

    if word("building") in _NO_WALLS or word("building:part") == "roof":
        return False
    if "no" in (word("wall"), word("walls")) or word("location") in _NOT_ON_THE_GROUND:
        return False
    if word("underground") in ("yes", "true", "1") or (number("building:min_level") or 0) >= 1:
        return False
    if (number("min_height") or 0) >= _RAISED:
        return False
    # `layer` only orders what overlaps, so a house under a bridge may be at -1. Its size tells.
    sizes = [size for key in ("building:levels", "height") if (size := number(key)) is not None]
    if any(size > 0 for size in sizes) or word("location") in ("surface", "overground"):
        return True
    levels = [float(level) for level in re.findall(r"(?<!\d)-?\d+(?:\.\d+)?", word("level"))]
    below = (number("layer") or 0) < 0 or max(levels, default=0) < 0 or word("parking") == "underground"
    return not (below or number("building:levels") == 0)
