"""The `doctor` command."""

from typing import Annotated

from typer import Exit, Option

import sumo_vanet
from sumo_vanet.cli import options
from sumo_vanet.cli.console import show, working
from sumo_vanet.outputs.headlines import Headline


def doctor(
    precompile: Annotated[
        bool, Option("--precompile", help="Compile the optimisers now, not in the first run.")
    ] = False,
    as_json: options.Json = False,
) -> None:
    """Check the installation."""
    with working() as progress:
        summary = sumo_vanet.doctor(precompile=precompile, progress=progress).summary()
    rows = [(check["check"], check["status"], check["detail"]) for check in summary["checks"]]
    show(summary, as_json, [Headline("Check", ("Status", "Detail"), [*rows], numeric=False)])
    raise Exit(0 if summary["ok"] else 1)
