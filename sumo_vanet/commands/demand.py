"""`demand`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from sumo_vanet.commands.import_map import xml_target
from sumo_vanet.commands.shared.outcome import Outcome
from sumo_vanet.common.errors import InputError, require_positive
from sumo_vanet.common.progress import SILENT, Progress, collect_warnings
from sumo_vanet.files.locations import require_file, require_free
from sumo_vanet.inputs.network_xml import read_network
from sumo_vanet.inputs.scenario_file import file_stem, load_scenario
from sumo_vanet.inputs.sumocfg import SumoConfig
from sumo_vanet.prepare.demand import DemandMaker
from sumo_vanet.prepare.setup import DEFAULT_SEED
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
        The share of counters that a second fit leaves out, to be judged on them.
    additional_files
        What SUMO loads while it checks the fit, such as the city's signal programs.

    The other arguments are the `[demand]` keys of a scenario.
    """
    keys = {name: value for name, value in locals().items() if name in DemandRecipe.model_fields}
    if duration is not None:
        require_positive("The duration", duration)
    if not 0 <= holdout < 1:
        raise InputError(f"The share held out must be at least 0 and below 1, not {holdout:g}.")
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
    table = target.with_name(target.name.removesuffix(".xml").removesuffix(".rou") + ".counts.csv")
    protected = paths_in([inputs, demand.model_dump()])
    require_free([target, table] if demand.counts else [target], overwrite=overwrite, inputs=protected)
    with collect_warnings() as warnings:
        maker = DemandMaker(SumoConfig({}, inputs), read_network(network), demand, seed)
        summary = maker.write(target, begin, duration, holdout=holdout, progress=progress).summary()
    if demand.counts:
        from sumo_vanet.outputs.tables import write_rows

        write_rows(table, summary["matches"])
        summary["matches_table"] = table
    return Outcome(summary | {"seed": seed, "warnings": warnings}, target)
