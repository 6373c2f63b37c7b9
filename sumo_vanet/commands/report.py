"""`report`."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from numbers import Real
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import jinja2
import pyarrow

from sumo_vanet.common.errors import InputError
from sumo_vanet.controllers.built_in import reporting
from sumo_vanet.engine.controller import Slot
from sumo_vanet.engine.user_controllers import CONTROLLERS
from sumo_vanet.files.atomic import write_json, write_text
from sumo_vanet.files.text import read_json
from sumo_vanet.outputs.charts import Chart, Series
from sumo_vanet.outputs.headlines import Headline
from sumo_vanet.outputs.report import run_page
from sumo_vanet.outputs.run_folder import REPORT, SUMMARY, USERS_FOLDER, read_summary

# The other commands that have a report, with the function that lays it out.
_PAGES = {
    "channel": "sumo_vanet.outputs.channel_results:channel_page",
    "study": "sumo_vanet.outputs.study_files:study_page",
    "gateways": "sumo_vanet.gateways.report:gateways_page",
}
_USERS_FIGURES = f"{USERS_FOLDER}/figures.json"
_DAMAGE = (
    *(LookupError, TypeError, ValueError, AttributeError, ArithmeticError),
    *(jinja2.UndefinedError, pyarrow.ArrowException),
)


def write_report(run: Path | str, *, figures: bool = False) -> Path:
    """Write the report of a result folder, complete or partial, and return its path.

    With `figures`, a run's charts also go to `figures/` as SVG and PDF, and its tables to `tables/` as CSV.
    """
    summary = read_summary(run)
    folder, command = Path(run).parent if Path(run).name == SUMMARY else Path(run), summary.get("command")
    if command not in ("run", "survey", *_PAGES):
        raise InputError(f"{folder}: it is from `{command}`, which has no report.")
    if command == "survey" and "runs" in summary:
        raise InputError(
            f"{folder}: it holds several surveys. Each folder under surveys/ has its own report."
        )
    try:
        if command in _PAGES:
            page = resolve_name(_PAGES[command])(folder, summary)
        else:
            page = run_page(
                folder, summary, run_headlines(summary, folder), _charts(summary, folder), figures
            )
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"{folder}: the folder is damaged ({error!r}). Run it again.") from None
    write_text(folder / REPORT, page)
    return folder / REPORT


def run_headlines(summary: Mapping[str, Any], folder: Path) -> list[Headline]:
    """Return the tables that a run's controllers give of its summary."""
    built_in = [table for each in reporting(summary) for table in each.headlines(summary)]
    return built_in + [Headline(*table) for table in _users_figures(folder)["headlines"]]


def _charts(summary: Mapping[str, Any], folder: Path) -> list[Chart]:
    drawing = [each for each in reporting(summary) if hasattr(each, "charts")]
    built_in = [chart for each in drawing for chart in each.charts(summary, folder)]
    return built_in + [
        Chart(**chart | {"series": [Series(*each) for each in chart["series"]]})
        for chart in _users_figures(folder)["charts"]
    ]


def write_users_figures(folder: Path, summary: Mapping[str, Any], slots: Sequence[Slot]) -> None:
    """Store what users' controllers show, since building a report again must not run their code."""
    headlines: list[Headline] = []
    charts: list[Chart] = []
    for name, controller, *_ in slots if summary["traffic"] else ():
        if callable(lay_out := getattr(controller, "headlines", None)):
            headlines += lay_out(summary)
        elif isinstance(own := summary[CONTROLLERS].get(name), Mapping):
            rows = [
                (str(key), _spelled(value)) for key, value in own.items() if isinstance(value, Real | str)
            ]
            headlines += [Headline(name, (), [*rows])] if rows else []
        if callable(draw := getattr(controller, "charts", None)):
            charts += draw(summary, folder)
    if headlines or charts:
        write_json(folder / _USERS_FIGURES, {"headlines": headlines, "charts": list(map(asdict, charts))})


def _spelled(value: Any) -> str:
    if isinstance(value, str | bool):
        return str(value)
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def _users_figures(folder: Path) -> Any:
    path = folder / _USERS_FIGURES
    return read_json(path, "figures") if path.exists() else {"headlines": [], "charts": []}
