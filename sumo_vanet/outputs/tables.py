"""The tables that commands write. docs/files.md describes their columns."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from sumo_vanet.common.arrays import Floats
from sumo_vanet.common.version import FORMAT_VERSION
from sumo_vanet.control.traffic_survey import TrafficSurvey
from sumo_vanet.files.atomic import atomic_path
from sumo_vanet.files.delimited import write_csv
from sumo_vanet.placement.plan import Plan
from sumo_vanet.placement.result import Result, Solution
from sumo_vanet.radio.formulas import p_connected, p_corridor, p_extended
from sumo_vanet.roads.network import Geometries
from sumo_vanet.roads.projection import Projection
from sumo_vanet.roads.segmentation import Segmentation
from sumo_vanet.roads.segments import Junctions

if TYPE_CHECKING:
    from sumo_vanet.gateways import GatewayProblem, GatewayResult
    from sumo_vanet.scheduling import ScheduleProblem, ScheduleResult


def write_segments(path: Path, segmentation: Segmentation, survey: TrafficSurvey) -> None:
    network, segments, radio_range = segmentation.network, survey.segments(), survey.radio_range
    middle_edges = [edges[0] for edges in segmentation.edges]
    write_csv(
        path,
        {
            "id": segments.ids,
            "from_node": segments.from_nodes,
            "to_node": segments.to_nodes,
            "road_class": [network.edge_classes[edge] for edge in middle_edges],
            "name": [network.edge_names[edge] for edge in middle_edges],
            "length": segments.lengths,
            "speed_limit": survey.roads.speed,
            "density": survey.density,
            "equipped_density": segments.density,
            "speed": survey.speed,
            "flow": survey.flow,
            "p_connected": p_connected(segments.density, segments.lengths, radio_range),
            "p_extended": p_extended(segments.density, segments.lengths, radio_range),
            "p_corridor": p_corridor(segments.density, radio_range),
            "measured_connected": survey.measured_connected,
            "measured_corridor": survey.measured_corridor,
            "edges": [" ".join(network.edge_ids[edge] for edge in edges) for edges in segmentation.edges],
            "geometry": shapely.to_wkt(segments.lines, rounding_precision=4),
        },
    )


def write_junctions(path: Path, junctions: Junctions) -> None:
    write_csv(
        path,
        {
            "id": junctions.ids,
            "x": junctions.xy[:, 0],
            "y": junctions.xy[:, 1],
            "density": junctions.density,
            "popularity": junctions.popularity,
            "popularity_source": [junctions.popularity_source] * len(junctions),
            "signal": junctions.signals,
            **_degrees(junctions.xy, junctions.projection),
        },
    )


def write_outlines(path: Path, outlines: Geometries) -> None:
    write_csv(path, {"geometry": shapely.to_wkt(outlines, rounding_precision=4)})


def write_plan(path: Path, plan: Plan, projection: Projection | None) -> None:
    columns = _by_column(plan.summary())
    write_csv(
        path, {**columns, **_degrees(plan.xy, projection), "format_version": [FORMAT_VERSION] * len(plan)}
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


def write_series(path: Path, rows: Sequence[Mapping[str, float]]) -> None:
    import pyarrow
    import pyarrow.parquet

    # Buffers, because converting Python or NumPy values makes pyarrow import pandas.
    arrays = {
        name: pyarrow.Array.from_buffers(
            pyarrow.float64(), len(rows), [None, pyarrow.py_buffer(np.array(values, dtype=float))]
        )
        for name, values in _by_column(rows).items()
    }
    table = pyarrow.Table.from_arrays(
        list(arrays.values()), list(arrays), metadata={"format_version": str(FORMAT_VERSION)}
    )
    with atomic_path(path) as unfinished:
        pyarrow.parquet.write_table(table, unfinished)


def _by_column(rows: Sequence[Mapping[str, Any]]) -> dict[str, list[Any]]:
    return {
        name: [row.get(name) for row in rows] for name in dict.fromkeys(key for row in rows for key in row)
    }


def _degrees(xy: Floats, projection: Projection | None) -> dict[str, Floats]:
    return dict(zip(("lon", "lat"), projection.to_degrees(xy).T.round(7), strict=True)) if projection else {}


def write_selection(folder: Path, problem: "GatewayProblem", result: "GatewayResult") -> None:
    """Write the vehicles, the chosen assignment and the front."""
    groups, assignment = {"client": problem.clients, "gateway": problem.gateways}, result.chosen.assignment
    ids, xy, speed, heading, traffic = (
        np.concatenate([getattr(group, each.name) for group in groups.values()])
        for each in fields(problem.clients)
    )
    roles = [role for role, group in groups.items() for _ in group.ids]
    write_csv(
        folder / "vehicles.csv",
        {
            "id": ids,
            "role": roles,
            "x": xy[:, 0],
            "y": xy[:, 1],
            "speed": speed,
            "heading": heading,
            "traffic": traffic,
        },
    )
    write_csv(
        folder / "assignment.csv",
        {"client": problem.clients.ids, "gateway": [assignment.get(name) for name in problem.clients.ids]},
    )
    write_rows(folder / "front.csv", [solution.summary() for solution in result.front])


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
