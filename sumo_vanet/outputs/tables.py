"""The tables that commands write. docs/files.md describes their columns."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import shapely

from sumo_vanet.common.arrays import Floats
from sumo_vanet.common.version import FORMAT_VERSION
from sumo_vanet.files.delimited import write_csv
from sumo_vanet.placement.plan import Plan
from sumo_vanet.placement.result import Result, Solution
from sumo_vanet.roads.network import Geometries
from sumo_vanet.roads.projection import Projection

if TYPE_CHECKING:
    from sumo_vanet.scheduling import ScheduleProblem, ScheduleResult


def write_outlines(path: Path, outlines: Geometries) -> None:
    write_csv(path, {"geometry": shapely.to_wkt(outlines, rounding_precision=4)})


def write_plan(path: Path, plan: Plan, projection: Projection | None) -> None:
    columns = _by_column(plan.summary())
    write_csv(
        path, {**columns, **degrees(plan.xy, projection), "format_version": [FORMAT_VERSION] * len(plan)}
    )


def write_placement(folder: Path, result: Result[Solution], projection: Projection | None) -> None:
    write_plan(folder / "plan.csv", result.chosen.plan, projection)
    if result.front:
        write_rows(folder / "front.csv", [solution.summary() for solution in result.front])


def write_rows(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    """Write the single values of each row as CSV, leaving out its lists."""
    write_csv(
        path,
        _by_column(
            [{key: value for key, value in row.items() if not isinstance(value, list | dict)} for row in rows]
        ),
    )


def _by_column(rows: Sequence[Mapping[str, Any]]) -> dict[str, list[Any]]:
    return {
        name: [row.get(name) for row in rows] for name in dict.fromkeys(key for row in rows for key in row)
    }


def degrees(xy: Floats, projection: Projection | None) -> dict[str, Floats]:
    return dict(zip(("lon", "lat"), projection.to_degrees(xy).T.round(7), strict=True)) if projection else {}


def write_schedule(folder: Path, problem: "ScheduleProblem", result: "ScheduleResult") -> None:
    """Write the chosen operations and the front."""
    seconds = {"upload": problem.upload_time, "broadcast": problem.broadcast_time}
    columns: dict[str, list[Any]] = {name: [] for name in ("rsu", "start", "end", "kind", "item")}
    for rsu, row in result.chosen.operations.items():
        time = 0.0
        for item, kind in row:
            for column, value in zip(
                columns.values(), (rsu, time, time + seconds[kind], kind, item), strict=True
            ):
                column.append(value)
            time += seconds[kind]
    write_csv(folder / "operations.csv", columns)
    write_rows(folder / "front.csv", [schedule.summary() for schedule in result.front])
