"""report.html, built from what a result folder holds."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import jinja2
import pyarrow

from sumo_vanet.common.errors import InputError
from sumo_vanet.files.atomic import write_text
from sumo_vanet.files.delimited import write_csv
from sumo_vanet.inputs.tables import read_table
from sumo_vanet.outputs.charts import file_stem, write_figures
from sumo_vanet.outputs.headlines import run_headlines, spell
from sumo_vanet.outputs.map_data import map_data
from sumo_vanet.outputs.page import Plot, render
from sumo_vanet.outputs.run_charts import run_charts
from sumo_vanet.outputs.run_folder import REPORT, SUMMARY, read_summary
from sumo_vanet.outputs.study_files import study_page

_DAMAGE = (
    LookupError,
    TypeError,
    ValueError,
    AttributeError,
    ArithmeticError,
    jinja2.UndefinedError,
    pyarrow.ArrowException,
)


def write_report(run: Path | str, *, figures: bool = False) -> Path:
    """Write the report of a result folder, complete or partial, and return its path.

    With `figures`, a run's charts also go to `figures/` as SVG and PDF, and its tables to `tables/` as CSV.
    """
    summary = read_summary(run)
    folder, command = Path(run).parent if Path(run).name == SUMMARY else Path(run), summary.get("command")
    if command not in ("run", "survey", "gateways", "study"):
        raise InputError(f"{folder}: it is from `{command}`, which has no report.")
    if command == "survey" and "runs" in summary:
        raise InputError(
            f"{folder}: it holds several surveys. Each folder under surveys/ has its own report."
        )
    try:
        if command == "gateways":
            from sumo_vanet.outputs.gateways_report import gateways_page

            page = gateways_page(folder, summary)
        else:
            page = study_page(folder, summary) if command == "study" else _run_page(folder, summary, figures)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"{folder}: the folder is damaged ({error!r}). Run it again.") from None
    write_text(folder / REPORT, page)
    return folder / REPORT


def _run_page(folder: Path, summary: Mapping[str, Any], figures: bool) -> str:
    placement, path = summary.get("placement") or {}, folder / "segments.csv"
    segments = (
        read_table(path, "segments table", ["p_corridor", "density", "geometry"])[0]
        if path.exists()
        else None
    )
    charts, tables = list(run_charts(folder, summary, segments)), run_headlines(summary)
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
        map=map_data(folder, summary, segments) if segments is not None else None,
        tables=tables,
        plots=list(map(Plot.of, charts)),
        rsus=placement.get("chosen", {}).get("rsus", []),
        loads=(placement.get("measured") or {}).get("mean_load", {}),
    )


def _answer(summary: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    if placement := summary.get("placement"):
        chosen = placement["chosen"]
        yield spell("count", chosen["count"]), "RSUs"
        yield spell("cost", chosen["cost"]), "cost"
        for side in ("predicted", "measured"):
            if figures := placement.get(side):
                yield (
                    spell("qos", figures["qos"]),
                    f"vehicles served, {side} ({spell('served_share', figures['served_share'])})",
                )
        if chosen.get("gap") is not None:
            yield spell("gap", chosen["gap"]), "gap to the bound"
    elif traffic := summary.get("traffic"):
        yield spell("mean_vehicles", traffic["mean_vehicles"]), "vehicles on the road"
        yield spell("mean_travel_time", traffic["mean_travel_time"]), "travel time"
