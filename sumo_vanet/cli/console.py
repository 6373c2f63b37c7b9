"""Everything that a command prints. With --json, standard output holds the result and nothing else."""

import io
import json
import logging
import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from rich import box
from rich.console import Console
from rich.progress import BarColumn, SpinnerColumn, TaskID, TextColumn, TimeElapsedColumn
from rich.progress import Progress as ProgressBars
from rich.table import Table

from sumo_vanet.common.progress import Progress, log
from sumo_vanet.files.atomic import to_plain
from sumo_vanet.outputs.headlines import Headline

# Paths and street names may contain what Rich would take for markup.
_PLAIN: dict[str, Any] = {"markup": False, "emoji": False, "highlight": False}


class _Bars(Progress):
    def __init__(self, bars: ProgressBars) -> None:
        self._bars = bars
        self._task: TaskID | None = None

    def stage(self, name: str, total: float | None = None) -> None:
        if self._task is not None:
            self._bars.remove_task(self._task)
        self._task = self._bars.add_task(name, total=total, note="")

    def advance(self, done: float, note: str = "") -> None:
        if self._task is not None:
            self._bars.update(self._task, completed=done, note=note)


class _Lines(Progress):
    """For logs and pipes: a line for each stage, and for each quarter of it."""

    def __init__(self, console: Console) -> None:
        self._console = console
        self._total: float | None = None
        self._quarters = 0

    def stage(self, name: str, total: float | None = None) -> None:
        self._total, self._quarters = total, 0
        self._console.print(f"{name}...")

    def advance(self, done: float, note: str = "") -> None:
        if self._total and (quarters := int(4 * done / self._total)) > self._quarters:
            self._quarters = quarters
            self._console.print(f"  {min(25 * quarters, 100)}% {note}")


class _Warnings(logging.Handler):
    def __init__(self, console: Console) -> None:
        super().__init__(logging.WARNING)
        self._console = console

    def emit(self, record: logging.LogRecord) -> None:
        self._console.print(f"Warning: {record.getMessage()}", style="yellow")


def print_any_text() -> None:
    """Escape what the console's encoding lacks, such as a street's name in a pipe on Windows."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


@contextmanager
def working() -> Iterator[Progress]:
    """Show progress and warnings on standard error, and send there whatever else would be printed."""
    sys.stdout.flush()
    # A descriptor of its own, since libraries redirect the usual ones.
    with os.fdopen(os.dup(2), "w", encoding=sys.stderr.encoding, errors="backslashreplace") as stream:
        console = Console(file=stream, soft_wrap=True, **_PLAIN)
        handler, stdout = _Warnings(console), os.dup(1)
        log.addHandler(handler)
        os.dup2(2, 1)
        try:
            if console.is_terminal:
                columns = (
                    SpinnerColumn("line" if console.options.ascii_only else "dots"),
                    TextColumn("{task.description}", markup=False),
                    BarColumn(),
                    TextColumn("{task.fields[note]}", markup=False),
                    TimeElapsedColumn(),
                )
                with ProgressBars(*columns, console=console, transient=True) as bars:
                    yield _Bars(bars)
            else:
                yield _Lines(console)
        finally:
            sys.stdout.flush()
            os.dup2(stdout, 1)
            os.close(stdout)
            log.removeHandler(handler)


def show(
    summary: Mapping[str, Any], as_json: bool, tables: Iterable[Headline] = (), footer: str = ""
) -> None:
    if as_json:
        print(json.dumps(to_plain(summary), indent=1))
        return
    console = Console(**_PLAIN)
    for headline in tables:
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, min_width=52, header_style="bold")
        table.add_column(headline.title)
        for name in headline.columns or [""] * (len(headline.rows[0]) - 1):
            table.add_column(name, justify="right" if headline.numeric else "left", overflow="fold")
        for row in headline.rows:
            table.add_row(*row)
        console.print(table, "")
    if footer:
        console.print(footer, soft_wrap=True)
