"""The `demand` command."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import sumo_vanet
from sumo_vanet.cli import options
from sumo_vanet.cli.console import show, working
from sumo_vanet.common.errors import InputError
from sumo_vanet.outputs.headlines import figures


def _pairs(words: Iterable[str] | None, flag: str) -> dict[str, str] | None:
    for word in words or ():
        if "=" not in word:
            raise InputError(f"{flag} takes KEY=VALUE, not '{word}'.")
    return {key.strip(): value for key, _, value in (word.partition("=") for word in words or ())} or None


def demand(
    network: Annotated[Path, Argument(help="A SUMO network.")],
    per_hour: Annotated[
        float | None, Option(help="Vehicles an hour. By default a rate that suits the network.")
    ] = None,
    scale: Annotated[float | None, Option(help="Multiplies the rate, the trips or the counts.")] = None,
    duration: Annotated[
        float | None,
        Option(help="Seconds over which vehicles set out. By default 3600, or the --hours.", metavar="S"),
    ] = None,
    begin: Annotated[float, Option(help="When the first may set out.", metavar="S")] = 0,
    recipe: Annotated[str, Option(help="The vehicle mix: mixed, through or a TOML file.")] = "mixed",
    fringe_share: Annotated[
        float | None, Option(help="The share of trip ends at the edge of the map.")
    ] = None,
    profile: Annotated[str | None, Option(help="weekday, weekend or a table of hour and share.")] = None,
    od: Annotated[Path | None, Option(help="An origin-destination table.", metavar="FILE")] = None,
    zones: Annotated[
        Path | None, Option(help="Its zones: polygons, points or SUMO's taz.", metavar="FILE")
    ] = None,
    counts: options.Counts = None,
    counters: Annotated[
        Path | None, Option(help="A second table, of where the counters stand.", metavar="FILE")
    ] = None,
    columns: Annotated[
        list[str] | None, Option("--column", help="Name a column, such as count=Volume.", metavar="ROLE=NAME")
    ] = None,
    where: Annotated[list[str] | None, Option(help="Keep only such rows.", metavar="COLUMN=VALUE")] = None,
    day: Annotated[str | None, Option(help="The day to use. By default the mean of all.")] = None,
    hours: Annotated[str | None, Option(help="Such as 8-9 or 07:00-10:00. By default the busiest.")] = None,
    count_period: Annotated[
        float | None, Option(help="The seconds that one count covers.", metavar="S")
    ] = None,
    crs: Annotated[str | None, Option(help="The system of x and y, such as EPSG:25830.")] = None,
    match: Annotated[str | None, Option(help="Match counters by edge, position or street.")] = None,
    max_distance: Annotated[float | None, Option(help="From a counter to its road; 50.", metavar="M")] = None,
    heading: Annotated[
        str | None, Option(help="Angles are clockwise, counterclockwise or from_east.")
    ] = None,
    directions: Annotated[
        str | None, Option(help="A counter without a heading counts both, its side, or a line's as drawn.")
    ] = None,
    conflicts: Annotated[
        str | None, Option(help="Of counters on one edge: largest, mean, sum or drop.")
    ] = None,
    rounds: Annotated[int | None, Option(help="The most short trials that look for jams; 6.")] = None,
    holdout: Annotated[float, Option(help="The share of counters that a second fit is judged on.")] = 0.2,
    additional_files: Annotated[
        list[Path] | None,
        Option("--additional", help="For SUMO to load while fitting, such as signals.", metavar="FILE"),
    ] = None,
    seed: options.Seed = 1,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
    folds: Annotated[int, Option(help="Judge on every street once, by so many more fits.", metavar="N")] = 0,
    retime: Annotated[
        bool | None, Option("--retime", help="Give fixed signals the green times that the counts need.")
    ] = None,
    filled: Annotated[
        bool | None,
        Option("--filled/--empty", help="Start with trips under way. By default only for counts."),
    ] = None,
    detours: Annotated[
        bool | None, Option("--detours/--no-detours", help="Let heavy demand avoid overloaded junctions.")
    ] = None,
) -> None:
    """Make routed traffic for a network: random, from trips between zones, or fitted to counts."""
    arguments = {name: value for name, value in locals().items() if name != "as_json"}
    arguments |= {"columns": _pairs(columns, "--column"), "where": _pairs(where, "--where")}
    arguments["additional_files"] = additional_files or ()
    with working() as progress:
        summary = sumo_vanet.make_demand(**arguments, progress=progress).summary()
    tables, footer = [figures("Demand", summary)], f"Routes: {summary['path']}"
    if summary.get("held_out"):
        tables.append(figures("On streets hidden from the fit", summary["held_out"]))
    if "matches" in summary:
        days = summary["days"][0] if len(summary["days"]) == 1 else f"the mean of {len(summary['days'])} days"
        when = f"{summary['hours'][0]}:00 to {summary['hours'][-1] + 1}:00" + (
            f", {days}" if summary["days"] else ""
        )
        footer = f"Counts of {when}, matched by {summary['matched_by']}: {summary['matches_table']}\n{footer}"
        if summary["retimed_signals"]:
            footer += f"\nSignals, without which these routes jam: {summary['signals_file']}"
        footer += f"\nReport: {summary['report']}"
    show(summary, as_json, tables, footer)
