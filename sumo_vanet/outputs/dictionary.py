"""The data dictionary: every column of a run folder's tables, with its type, unit and meaning."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from sumo_vanet.files.atomic import write_json

DICTIONARY = "dictionary.json"


class Column(NamedTuple):
    """A table's column: `float`, `int`, `bool` or `str`, with what the data dictionary says of it."""

    type: type
    unit: str = ""
    meaning: str = ""


def text(meaning: str) -> Column:
    return Column(str, "", meaning)


def count(meaning: str) -> Column:
    return Column(int, "count", meaning)


def real(unit: str, meaning: str) -> Column:
    return Column(float, unit, meaning)


def share(meaning: str) -> Column:
    return real("0 to 1", meaning)


def so_far(**meanings: str) -> dict[str, Column]:
    return {name: real("count", f"{meaning}, so far") for name, meaning in meanings.items()}


def now(**meanings: str) -> dict[str, Column]:
    return {name: real("count", meaning) for name, meaning in meanings.items()}


TIME = {"time": real("s", "SUMO's clock")}
XY = {"x": real("m", "Eastward, in the network's coordinates"), "y": real("m", "Northward, likewise")}
DEGREES = {
    "lon": real("degrees", "WGS 84, if the network has a projection"),
    "lat": real("degrees", "Likewise"),
}
EQUIPPED = {"equipped": Column(bool, "", "Whether it has a radio")}
TRAFFIC = {
    "density": real("veh/km", "Mean vehicles present, in both directions and all lanes"),
    "speed": real("m/s", "Distance driven over time spent; missing without a vehicle"),
    "flow": real("veh/h", "Vehicles that pass, in both directions"),
}

#: The survey's tables, which other commands read. Every other table's columns are with its controller.
TABLES = {
    "segments": {
        "id": text("The segment"),
        "from_node": text("The node at its start"),
        "to_node": text("The node at its end"),
        "road_class": text("OSM's class"),
        "name": text("The street's name"),
        "length": real("m", "From junction centre to junction centre"),
        "speed_limit": real("m/s", "At its middle"),
        **TRAFFIC,
        "equipped_density": real("veh/km", "Of the vehicles with a radio"),
        "p_connected": share("Predicted chance that vehicles link its ends"),
        "p_extended": share("The same, one range further"),
        "p_corridor": share("The same, over two ranges"),
        "measured_connected": share("Samples in which its ends were linked"),
        "measured_corridor": share("Samples in which two ranges of road around it were linked"),
        "edges": text("SUMO's edges under it"),
        "geometry": Column(str, "m", "WKT in the network's coordinates"),
        "ground_speed": real(
            "m/s", "Along the geometry, where SUMO's length for the road is not that of its shape"
        ),
        "forecast_density": real(
            "veh/km", "Equipped vehicles to plan for: steadied by the demand's long run"
        ),
    },
    "junctions": {
        "id": text("SUMO's id"),
        **XY,
        "density": real("veh/h", "Vehicles that cross it"),
        "popularity": real("count", "Bus lines through it, or points of interest nearby"),
        "popularity_source": text("Which of the two"),
        "signal": Column(bool, "", "Whether it has traffic signals"),
        **DEGREES,
    },
}


def write_dictionary(
    folder: Path, summary: Mapping[str, Any], tables: Mapping[str, Mapping[str, Column]]
) -> None:
    """Describe the `tables`, which are given by their paths in the folder, and what made them."""
    origin = {key: summary[key] for key in ("format_version", "versions", "seed", "timeline")}
    sampling = {key: summary["scenario"][key] for key in ("survey", "datasets", "radio")}
    write_described(folder, origin | sampling | {"projection": summary["network"]["projection"]}, tables)


def write_described(
    folder: Path, origin: Mapping[str, Any], tables: Mapping[str, Mapping[str, Column]]
) -> None:
    described = {
        path: {name: column._asdict() | {"type": column.type.__name__} for name, column in columns.items()}
        for path, columns in tables.items()
    }
    write_json(folder / DICTIONARY, {**origin, "tables": described})
