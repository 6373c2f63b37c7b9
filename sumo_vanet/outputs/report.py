"""The page of a run or a survey. It lays out the tables and charts that it is given."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from sumo_vanet.files.delimited import write_csv
from sumo_vanet.outputs.charts import Chart, file_stem, write_figures
from sumo_vanet.outputs.closing_lines import answer_lines
from sumo_vanet.outputs.headlines import Headline, spell
from sumo_vanet.outputs.map_data import map_data
from sumo_vanet.outputs.page import Plot, render
from sumo_vanet.outputs.series import read_segments_table


def run_page(
    folder: Path,
    summary: Mapping[str, Any],
    tables: Sequence[Headline],
    charts: Sequence[Chart],
    figures: bool,
) -> str:
    """With `figures`, the charts and tables are also written as files of their own."""
    placement, segments = summary.get("placement") or {}, read_segments_table(folder)
    if figures:
        write_figures(folder / "figures", charts)
        for table in tables:
            names = ("figure", *(table.columns or ["value"]))
            write_csv(
                folder / "tables" / f"{file_stem(table.title)}.csv",
                dict(zip(names, zip(*table.rows, strict=True), strict=True)),
            )
    return render(
        "report.html.j2",
        summary=summary,
        answer=list(_answer(summary)),
        lines=answer_lines(summary) if placement else [],
        map=map_data(folder, summary, segments) if segments is not None else None,
        tables=tables,
        plots=list(map(Plot.of, reversed(charts))),
        rsus=(summary.get("deployed") or placement.get("chosen", {})).get("rsus", []),
        loads=(placement.get("measured") or {}).get("mean_load", {}),
    )


def _answer(summary: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    if placement := summary.get("placement"):
        chosen = summary.get("deployed") or placement["chosen"]
        yield spell("count", chosen["count"]), "RSUs"
        yield spell("cost", chosen["cost"]), "cost"
        hops = summary["scenario"]["placement"].get("hops", 1)
        key, what = ("within_hops_share", f"within {hops} hops") if hops > 1 else ("served_share", "served")
        for side, label in {"measured": "on unseen traffic", "predicted": "predicted"}.items():
            if (figures := placement.get(side)) and not (side == "predicted" and summary.get("deployed")):
                yield spell(key, figures.get(key)), f"{what}, {label}"
        if chosen.get("gap") is not None:
            yield spell("gap", chosen["gap"]), "gap to the bound"
    elif traffic := summary.get("traffic"):
        yield spell("mean_vehicles", traffic["mean_vehicles"]), "vehicles on the road"
        yield spell("mean_travel_time", traffic["mean_travel_time"]), "travel time"
