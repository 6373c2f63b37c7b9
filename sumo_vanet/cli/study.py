"""The `study` command."""

from typing import Annotated

from typer import Argument, Exit, Option

import sumo_vanet
from sumo_vanet.cli import options
from sumo_vanet.cli.console import show, working
from sumo_vanet.outputs.headlines import Headline


def study(
    name: Annotated[
        str, Argument(help="malaga-rsu, odel, ac-rdv, gateways or mo-dtdm; or a sweep's TOML file.")
    ],
    quick: Annotated[bool, Option("--quick", help="Reduce it to about a minute.")] = False,
    runs: Annotated[int | None, Option(help="Runs of each point, in place of the protocol's.")] = None,
    effort: Annotated[
        float | None, Option(help="The share of their iterations that the paper's methods do.")
    ] = None,
    map_file: options.Map = None,
    seed: options.Seed = 1,
    workers: options.Workers = None,
    scheduler: Annotated[str | None, Option(help="A Dask scheduler to run on.", metavar="ADDRESS")] = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Rerun a paper's experiments, or your own sweep. The same --out resumes it."""
    arguments = {key: value for key, value in locals().items() if key != "as_json"}
    from sumo_vanet.outputs.study_files import claim_cells

    with working() as progress:
        summary = sumo_vanet.study(**arguments, progress=progress).summary()
    rows = [tuple(map("\n".join, claim_cells(each))) for each in summary["claims"]]
    counts = "{runs} runs: {made} made, {resumed} resumed, {failed} failed.".format(**summary["counts"])
    tables = [Headline("Claim", ("Verdict", "Why"), [*rows], numeric=False)] if rows else []
    show(summary, as_json, tables, f"{counts}\nReport: {summary['report']}")
    raise Exit(1 if summary["failed"] else 0)
