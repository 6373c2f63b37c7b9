"""`demand`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from sumo_vanet.commands.import_map import xml_target
from sumo_vanet.commands.shared.outcome import Outcome
from sumo_vanet.common.errors import InputError, require_positive
from sumo_vanet.common.progress import SILENT, Progress, collect_warnings
from sumo_vanet.files.atomic import write_text
from sumo_vanet.files.locations import require_file, require_free
from sumo_vanet.inputs.network_xml import read_network
from sumo_vanet.inputs.scenario_file import file_stem, load_scenario
from sumo_vanet.inputs.sumocfg import SumoConfig
from sumo_vanet.prepare.demand import Demand, DemandMaker
from sumo_vanet.prepare.setup import DEFAULT_SEED
from sumo_vanet.roads.network import Network
from sumo_vanet.scenario.demand import DemandRecipe
from sumo_vanet.scenario.schema import Scenario
from sumo_vanet.scenario.section import paths_in

File = Path | str


def make_demand(
    network: File,
    *,
    per_hour: float | None = None,
    scale: float | None = None,
    duration: float | None = None,
    begin: float = 0.0,
    recipe: File = "mixed",
    fringe_share: float | None = None,
    profile: File | None = None,
    od: File | None = None,
    zones: File | None = None,
    counts: File | None = None,
    counters: File | None = None,
    columns: Mapping[str, str] | None = None,
    where: Mapping[str, str] | None = None,
    day: str | None = None,
    hours: str | int | None = None,
    count_period: float | None = None,
    crs: str | None = None,
    match: str | None = None,
    max_distance: float | None = None,
    heading: str | None = None,
    directions: str | None = None,
    conflicts: str | None = None,
    rounds: int | None = None,
    holdout: float = 0.2,
    additional_files: Sequence[File] = (),
    seed: int = DEFAULT_SEED,
    out: File | None = None,
    overwrite: bool = False,
    progress: Progress = SILENT,
    folds: int = 0,
    retime: bool | None = None,
    filled: bool | None = None,
    detours: bool | None = None,
) -> Outcome:
    """Write routed trips for a SUMO network: random, from an `od` table, or fitted to `counts`.

    Parameters
    ----------
    per_hour
        Vehicles that set out each hour. By default a rate that fills the network without jamming it.
    duration
        Seconds over which they set out. By default an hour, or the `hours` of the counts.
    recipe
        A bundled demand recipe or a TOML file, which gives the vehicle types.
    holdout
        The share of counters that a second fit leaves out, street by street, to be judged on them.
    folds
        In place of that, so many further fits, which between them leave out every street once.
    filled
        Start with trips under way. By default only a fit to counts does.
    additional_files
        What SUMO loads while it checks the fit, such as the city's signal programs.

    The other arguments are the `[demand]` keys of a scenario.
    """
    keys = {name: value for name, value in locals().items() if name in DemandRecipe.model_fields}
    if duration is not None:
        require_positive("The duration", duration)
    if not 0 <= holdout < 1:
        raise InputError(f"The share held out must be at least 0 and below 1, not {holdout:g}.")
    if folds < 0 or folds == 1:
        raise InputError(f"The folds must be 0 for none, or at least 2, not {folds}.")
    settings: dict[str, Any] = {"demand": str(recipe), "seed": seed, "begin": begin, "duration": duration}
    settings |= {f"demand.{name}": value for name, value in keys.items()}
    demand = load_scenario(Scenario(name="demand"), settings=settings).demand
    if demand.files:
        raise InputError(f"{recipe}: this recipe names route files, so there is nothing to generate.")
    inputs = {
        "net-file": (Path(network).absolute(),),
        "additional-files": tuple(Path(each).absolute() for each in additional_files),
    }
    for path in inputs["additional-files"]:
        require_file(path, "additional")
    target = xml_target(out, file_stem(Path(network)), ".rou.xml")
    stem = target.name.removesuffix(".xml").removesuffix(".rou")
    endings = [".counts.csv", ".counts.html", *[".signals.add.xml"] * demand.retime] if demand.counts else []
    beside = [target.with_name(stem + ending) for ending in endings]
    require_free([target, *beside], overwrite=overwrite, inputs=paths_in([inputs, demand.model_dump()]))
    with collect_warnings() as warnings:
        roads = read_network(network)
        made = DemandMaker(SumoConfig({}, inputs), roads, demand, seed).write(
            target,
            begin,
            duration,
            warmup=0 if filled else None,
            holdout=holdout,
            folds=folds,
            progress=progress,
        )
    summary = made.summary() | {"seed": seed, "warnings": warnings}
    return Outcome(summary | (_write_fit(beside, summary, made, roads) if beside else {}), target)


def _write_fit(
    paths: Sequence[Path], summary: dict[str, Any], made: Demand, roads: Network
) -> dict[str, Path]:
    from sumo_vanet.outputs.counts_report import counts_page
    from sumo_vanet.outputs.tables import write_rows
    from sumo_vanet.prepare.calibration.retiming import signals_file

    table, page, *signals = paths
    assert made.flows is not None
    write_rows(table, summary["matches"])
    write_text(page, counts_page(table.name.removesuffix(".counts.csv"), summary, roads, made.flows))
    for path in signals:
        write_text(path, made.signals or signals_file({}))
    return dict(zip(("matches_table", "report", "signals_file"), paths, strict=False))
