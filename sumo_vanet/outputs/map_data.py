"""What the report's map draws. Long arrays travel as base64, which keeps a city's report small."""

import base64
from collections.abc import Collection, Iterable, Mapping
from itertools import pairwise, repeat
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from sumo_vanet.files.table import Table
from sumo_vanet.inputs.tables import read_geometries, read_table
from sumo_vanet.outputs.run_folder import BUILDINGS, CHANNEL_ROADS
from sumo_vanet.outputs.series import read_series
from sumo_vanet.roads.network import Geometries

# Metres by which a drawn line may stray.
_TOLERANCE = 1.0
_MOST_VEHICLES_SHOWN = 250_000


def _packed(values: Any, kind: str = "<f4") -> str:
    return base64.b64encode(np.asarray(values, dtype=kind).tobytes()).decode()


def map_data(folder: Path, summary: Mapping[str, Any], segments: Table) -> dict[str, Any]:
    lines = read_geometries(segments, ["LineString"])
    origin, placement, radio = (
        shapely.total_bounds(lines)[:2],
        summary.get("placement") or {},
        summary["scenario"]["radio"],
    )

    def shapes(geometries: Geometries) -> dict[str, str]:
        points, owner = shapely.get_coordinates(shapely.simplify(geometries, _TOLERANCE), return_index=True)
        return {
            "points": _packed(points - origin),
            "first": _packed(np.searchsorted(owner, np.arange(len(geometries) + 1)), "<i4"),
        }

    def plan(solution: Mapping[str, Any]) -> dict[str, Any]:
        rsus = [
            (round(rsu["x"] - origin[0], 1), round(rsu["y"] - origin[1], 1), rsu["range"])
            for rsu in solution["rsus"]
        ]
        return {"rsus": rsus, "chosen": solution is chosen} | {
            key: solution.get(key) for key in ("cost", "qos", "gap")
        }

    chosen = summary.get("deployed") or placement.get("chosen")
    front = () if summary.get("deployed") else placement.get("front", ())
    others = [each for each in front if each["cost"] != chosen["cost"]] if chosen else []
    buildings, busy = np.array([]), read_series(folder / f"{CHANNEL_ROADS}.parquet")
    if (folder / BUILDINGS).exists():
        outlines = read_geometries(read_table(folder / BUILDINGS, "buildings", ["geometry"])[0], ["Polygon"])
        buildings = shapely.get_exterior_ring(outlines)
    return {
        "roads": shapes(lines),
        "buildings": shapes(buildings.astype(object)),
        "names": segments.texts("name", required=False),
        **{
            name: _packed(segments.numbers(name, required=False))
            for name in ("density", "speed", "p_corridor")
        },
        "busy": _packed(busy["busy_ratio"]) if busy else None,
        "plans": [plan(each) for each in sorted([chosen, *others], key=lambda each: each["cost"])]
        if chosen
        else [],
        "discRange": radio["range"] if radio.get("model", "disc") == "disc" else None,
        "replay": _replay(folder, origin, [rsu["id"] for rsu in chosen["rsus"]] if chosen else []),
    }


def _places_of(names: Iterable[str], among: Collection[str]) -> list[int]:
    return list(map(dict(zip(among, range(len(among)), strict=True)).get, names, repeat(-1)))


def _replay(folder: Path, origin: Any, rsus: list[str]) -> dict[str, Any] | None:
    """Links are places in the chosen plan or in the same frame, and -1 for none."""
    rows = read_series(folder / "replay.parquet")
    if not rows:
        return None
    times, first = np.unique(rows["time"], return_index=True)
    bounds = np.append(first, len(rows["time"]))
    bounds = bounds[: max(np.searchsorted(bounds, _MOST_VEHICLES_SHOWN, "right"), 2)]
    shown = slice(bounds[-1])
    # Every further column names a kind of link between vehicles.
    links = {
        name: _packed(
            [place for a, b in pairwise(bounds) for place in _places_of(column[a:b], rows["vehicle"][a:b])],
            "<i4",
        )
        for name, column in rows.items()
        if name not in ("time", "vehicle", "x", "y", "equipped", "rsu") and any(column)
    }
    return {
        "times": times[: len(bounds) - 1].tolist(),
        "first": bounds.tolist(),
        "xy": _packed(np.column_stack([rows["x"], rows["y"]])[shown] - origin),
        "equipped": _packed(rows["equipped"][shown], "u1"),
        "rsu": _packed(_places_of(rows["rsu"][shown], rsus), "<i4"),
        "links": links,
    }
