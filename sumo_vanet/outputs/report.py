"""report.html, built from what a run folder holds."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import jinja2
import pyarrow.parquet

from sumo_vanet.errors import InputError
from sumo_vanet.files.atomic import write_text
from sumo_vanet.inputs.road_tables import segments_of
from sumo_vanet.inputs.tables import read_table
from sumo_vanet.outputs import figures
from sumo_vanet.outputs.gateways_report import gateways_page
from sumo_vanet.outputs.headlines import run_headlines
from sumo_vanet.outputs.page import Plot, render
from sumo_vanet.outputs.run_folder import REPORT, SUMMARY, read_summary


def write_report(run: Path | str) -> Path:
    """Write the report of a run folder, complete or partial, and return its path."""
    summary = read_summary(run)
    folder = Path(run).parent if Path(run).name == SUMMARY else Path(run)
    pages = {"run": _run_page, "survey": _run_page, "gateways": gateways_page}
    if summary.get("command") not in pages:
        raise InputError(f"{folder}: it is from `{summary.get('command')}`, which has no report.")
    if "runs" in summary:
        raise InputError(
            f"{folder}: it holds several surveys. Each folder under surveys/ has its own report."
        )
    try:
        page = pages[summary["command"]](folder, summary)
    except (KeyError, TypeError, AttributeError, jinja2.UndefinedError, pyarrow.ArrowException) as error:
        raise InputError(f"{folder}: the run folder is damaged ({error!r}). Run it again.") from None
    write_text(folder / REPORT, page)
    return folder / REPORT


def _run_page(folder: Path, summary: Mapping[str, Any]) -> str:
    placement = summary.get("placement") or {}
    return render(
        "report.html.j2",
        summary=summary,
        tables=run_headlines(summary),
        plots=list(_plots(folder, summary)),
        rsus=placement.get("chosen", {}).get("rsus", []),
        loads=(placement.get("measured") or {}).get("mean_load", {}),
    )


def _series(path: Path) -> dict[str, list[float]]:
    return dict(pyarrow.parquet.ParquetFile(path).read().to_pydict()) if path.exists() else {}


def _plots(folder: Path, summary: Mapping[str, Any]) -> Iterator[Plot]:
    placement = summary.get("placement") or {}
    chosen, measured = placement.get("chosen", {}), placement.get("measured") or {}
    table = None
    if (folder / "segments.csv").exists():
        table, _ = read_table(
            folder / "segments.csv", "segments table", ["p_corridor", "density", "geometry"]
        )
        segments = segments_of(table, None)
        note = "Roads are coloured by the chance that vehicles link two radio ranges of them. Drag to zoom."
        yield Plot(
            "Map",
            note,
            figures.map_figure(segments, table.numbers("p_corridor"), chosen.get("rsus", [])),
            wide=True,
        )
    if "front" in placement:
        note = "No plan on the sites considered lies above the bound."
        yield Plot(
            "Cost against QoS", note, figures.front_figure(placement["front"], chosen, measured.get("qos"))
        )
    if service := _series(folder / "service.parquet"):
        note = "The plan was made from the survey, and measured on the traffic after it."
        yield Plot(
            "Service: predicted against measured",
            note,
            figures.service_figure(service, placement["predicted"]["qos"]),
        )
    if table is not None:
        linked = table.numbers("measured_corridor", required=False)
        figure = figures.connectivity_figure(
            segments.density, linked, segments.lengths, summary["scenario"]["radio"]["range"]
        )
        yield Plot(
            "Connectivity: predicted against measured",
            "The formula assumes Poisson spacing; signals make platoons.",
            figure,
        )
    if gateways := _series(folder / "gateways.parquet"):
        yield Plot(
            "Gateways",
            "Clients that reach the Internet through another vehicle.",
            figures.gateways_figure(gateways),
        )
    if traffic := _series(folder / "traffic.parquet"):
        yield Plot(
            "Traffic",
            "A count that keeps rising means that the network is jamming.",
            figures.traffic_figure(traffic, summary["timeline"]),
        )
