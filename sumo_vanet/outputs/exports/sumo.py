"""SUMO additional files: the RSUs as shapes, and the survey as edge data."""

from pathlib import Path

import numpy as np

from sumo_vanet.files.atomic import write_text
from sumo_vanet.files.xml import document, element
from sumo_vanet.inputs.tables import read_table
from sumo_vanet.outputs.exports.source import Source
from sumo_vanet.simulation.view import plan_shapes

_MEASURES = ("density", "speed", "flow", "p_corridor", "measured_corridor")


def to_sumo(source: Source, target: Path) -> None:
    segments = source.folder / "segments.csv"
    if len(source.plan) or not segments.exists():
        write_text(target / "rsus.add.xml", plan_shapes(source.require_plan()))
    if not segments.exists():
        return
    table = read_table(segments, "segments table", ["edges"])[0]
    values = np.column_stack([table.numbers(name, required=False) for name in _MEASURES])
    rows: dict[str, list[int]] = {}
    for row, edges in enumerate(table.texts("edges")):
        for edge in edges.split():
            rows.setdefault(edge, []).append(row)
    lines = []
    for edge, under in rows.items():
        known = {
            name: column[np.isfinite(column)] for name, column in zip(_MEASURES, values[under].T, strict=True)
        }
        lines.append(
            element(
                "edge",
                {"id": edge} | {name: f"{each.mean():.4g}" for name, each in known.items() if len(each)},
            )
        )
    timeline = source.summary["timeline"]
    interval = element(
        "interval", {"id": "survey", "begin": timeline["begin"], "end": timeline["end"]}, "".join(lines)
    )
    write_text(target / "survey.edgedata.xml", document("data", interval))
