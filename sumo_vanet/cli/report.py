"""The `report` command."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import sumo_vanet
from sumo_vanet.cli import options
from sumo_vanet.cli.console import show, working


def report(
    run: Annotated[Path, Argument(help="A run folder.")],
    figures: Annotated[bool, Option("--figures", help="Also write SVG, PDF and CSV, for papers.")] = False,
    as_json: options.Json = False,
) -> None:
    """Build a run folder's report again."""
    with working():
        path = sumo_vanet.write_report(run, figures=figures)
    show({"report": path}, as_json, footer=f"Report: {path}")
