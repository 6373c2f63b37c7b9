"""`place`."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from sumo_vanet.commands.shared.outcome import Outcome
from sumo_vanet.commands.shared.table_links import TableRadio
from sumo_vanet.common.arrays import Floats
from sumo_vanet.common.errors import InputError
from sumo_vanet.common.progress import collect_warnings
from sumo_vanet.files.locations import require_free
from sumo_vanet.inputs.road_tables import in_folder, read_junctions
from sumo_vanet.inputs.surveys import read_survey
from sumo_vanet.outputs import tables
from sumo_vanet.outputs.run_folder import RunFolder, summary_header
from sumo_vanet.placement.result import Result, Solution
from sumo_vanet.prepare.ignored_buildings import among_buildings
from sumo_vanet.prepare.planner import Planner, check_settings
from sumo_vanet.radio.catalogue import PLAIN_RSU_COST
from sumo_vanet.radio.formulas import DEFAULT_RANGE
from sumo_vanet.roads.projection import Projection
from sumo_vanet.scenario.placement import Placement
from sumo_vanet.scenario.section import paths_in
from sumo_vanet.scenario.validation import validate

File = Path | str


def place_service(
    segments: File | Sequence[File],
    *,
    application: str = "voice",
    budget: float | None = None,
    target_qos: float | None = None,
    stages: Sequence[float] | str = (),
    traffic: str = "normal",
    catalogue: File | None = None,
    existing: File | None = None,
    forbidden: File | None = None,
    sites: File | None = None,
    radio: str | None = None,
    buildings: File | None = None,
    method: str = "best",
    options: Mapping[str, Any] | None = None,
    effort: float = 1.0,
    time_limit: float | None = None,
    seed: int = 1,
    out: File | None = None,
    overwrite: bool = False,
    hops: int = 1,
    forecast: bool | None = None,
    equipment: str | None = None,
    years: float = 10.0,
    reliability: float = 0.9,
) -> Outcome:
    """Plan RSUs that serve the most vehicles for their cost.

    Parameters
    ----------
    segments
        A segments table or run folder. With several, the plan maximises their mean QoS.
    budget, target_qos, stages
        Choose the best plan within a budget, the cheapest that reaches a QoS, or a roll-out over rising
        total budgets. With none of them, the knee of the front.
    existing, forbidden, sites
        Files of RSUs that already stand, of areas to keep out of, and of the only sites allowed.
        `sites="signals"` takes the signals in the junctions.csv beside the table.
    radio, buildings
        The link model, and a file of outlines, which implies the model `buildings`. By default the run
        folder's model, or else the disc.
    out
        A folder for plan.csv, front.csv and summary.json, or a `.csv` path for the plan alone.
    hops
        Above 1, count the vehicles whose messages reach an RSU through at most `hops` - 1 others.
    forecast
        Plan on the table's `forecast_density`. By default only with `hops` or `equipment`.
    equipment, years, reliability
        `its-g5` or `c-v2x`: real radios and costs, with upkeep for so many years. A vehicle is then served
        if that share of the packets arrives each way.

    The other arguments are the `[placement]` keys of a scenario. To work on objects instead of files,
    use `sumo_vanet.placement.service`.
    """
    first, *others = [segments] if isinstance(segments, str | Path) else segments
    asked: dict[str, Any] = {
        "application": application,
        "budget": budget,
        "target_qos": target_qos,
        "stages": stages,
        "traffic": traffic,
    }
    asked |= {"catalogue": catalogue, "other_surveys": others, "hops": hops, "forecast": forecast}
    asked |= {"equipment": equipment, "years": years, "reliability": reliability}
    common = _common(existing, forbidden, sites, method, options, effort, time_limit)
    return _place(
        {"problem": "service", **asked, **common}, first, None, (radio, buildings), seed, out, overwrite
    )


def place_delay(
    segments: File,
    *,
    threshold: float,
    radio_range: float = DEFAULT_RANGE,
    rsu_cost: float = PLAIN_RSU_COST,
    existing: File | None = None,
    forbidden: File | None = None,
    sites: File | None = None,
    radio: str | None = None,
    buildings: File | None = None,
    method: str = "best",
    options: Mapping[str, Any] | None = None,
    effort: float = 1.0,
    time_limit: float | None = None,
    seed: int = 1,
    out: File | None = None,
    overwrite: bool = False,
    connectivity: str = "measured",
) -> Outcome:
    """Plan RSUs that every segment reaches within `threshold` seconds. The rest is as in `place_service`.

    The `connectivity` is the `measured` one where the table has it, or always the `formula`.
    """
    asked = {"problem": "delay", "threshold": threshold, "range": radio_range, "rsu_cost": rsu_cost}
    asked["connectivity"] = connectivity
    common = _common(existing, forbidden, sites, method, options, effort, time_limit)
    return _place(asked | common, segments, None, (radio, buildings), seed, out, overwrite)


def place_intersections(
    junctions: File,
    *,
    radio_range: float = DEFAULT_RANGE,
    max_rsus: int | None = None,
    budget: float | None = None,
    no_overlap: bool = False,
    density_weight: float = 0.7,
    rsu_cost: float = PLAIN_RSU_COST,
    segments: File | None = None,
    existing: File | None = None,
    forbidden: File | None = None,
    sites: File | None = None,
    radio: str | None = None,
    buildings: File | None = None,
    method: str = "best",
    options: Mapping[str, Any] | None = None,
    effort: float = 1.0,
    time_limit: float | None = None,
    seed: int = 1,
    out: File | None = None,
    overwrite: bool = False,
) -> Outcome:
    """Cover every junction with the fewest RSUs or, under `max_rsus` or `budget`, the most priority.

    `segments` only adds the share of road in range to the result. The rest is as in `place_service`.
    """
    asked = {
        "problem": "intersections",
        "range": radio_range,
        "max_rsus": max_rsus,
        "budget": budget,
        "no_overlap": no_overlap,
    }
    asked |= {"density_weight": density_weight, "rsu_cost": rsu_cost}
    common = _common(existing, forbidden, sites, method, options, effort, time_limit)
    roads = segments or (junctions if Path(junctions).is_dir() else None)
    return _place(asked | common, roads, junctions, (radio, buildings), seed, out, overwrite)


def _common(
    existing: File | None,
    forbidden: File | None,
    sites: File | None,
    method: str,
    options: Mapping[str, Any] | None,
    effort: float,
    time_limit: float | None,
) -> dict[str, Any]:
    siting = {"existing": existing, "forbidden": forbidden, "sites": sites}
    return siting | {"method": method, "options": options or {}, "effort": effort, "time_limit": time_limit}


def _solve(
    settings: Placement,
    segments: File | None,
    junctions: File | None,
    radio: tuple[str | None, File | None],
    seed: int,
) -> tuple[Result[Solution], Projection | None]:
    check_settings(settings)
    crossings = read_junctions(junctions) if junctions else None
    known, needs_frames = crossings.projection if crossings else None, settings.needs_frames
    survey = read_survey(segments, known, frames=needs_frames) if segments else None
    roads = survey.segments if survey else None
    projection = next((table.projection for table in (crossings, roads) if table is not None), None)

    def signals() -> Floats:
        beside = (
            in_folder(junctions, "junctions.csv")
            if junctions
            else in_folder(segments or "", "segments.csv").with_name("junctions.csv")
        )
        table = crossings or (read_junctions(beside) if beside.is_file() else None)
        if table is None or table.signals is None:
            raise InputError(
                f"Signal poles are read from the column 'signal' of {beside}, and there is none. "
                "Give a file of sites instead."
            )
        return table.xy[table.signals]

    places = [shapely.get_coordinates(roads.lines)] if roads else []
    xy = np.concatenate([*places, *([crossings.xy] if crossings else [])])
    own = TableRadio(junctions or segments or "", *radio, projection, xy)
    relay_range = own.radio.range if settings.problem == "service" else DEFAULT_RANGE
    planner = Planner(settings, projection, signals, relay_range, own.links(), own.equipment(settings))
    result = planner.solve(survey, crossings, seed)
    if problem := planner.service_problem:
        result = result.noting(
            among_buildings=among_buildings(problem, result.chosen.plan, own.around, own.radio)
        )
    return result, projection


def _place(
    asked: Mapping[str, Any],
    segments: File | None,
    junctions: File | None,
    radio: tuple[str | None, File | None],
    seed: int,
    out: File | None,
    overwrite: bool,
) -> Outcome:
    started = time.perf_counter()
    settings = validate(Placement, asked)
    inputs = [*paths_in(settings.model_dump()), *(Path(table) for table in (segments, junctions) if table)]
    plan_file = Path(out) if out and Path(out).suffix.lower() == ".csv" else None
    require_free([plan_file] if plan_file else [], overwrite=overwrite, inputs=inputs)
    folder = (
        RunFolder.choose(out, "plan", overwrite=overwrite, inputs=inputs) if out and not plan_file else None
    )

    with collect_warnings() as warnings:
        result, projection = _solve(settings, segments, junctions, radio, seed)
    summary = summary_header("place") | result.summary()
    summary |= {"seed": seed, "settings": settings.model_dump(mode="json"), "warnings": warnings}
    summary |= {
        "network": {"projection": projection and asdict(projection)},
        "timing": {"total": round(time.perf_counter() - started, 3)},
    }
    if folder:
        with folder.writing(summary):
            tables.write_placement(folder.path, result, projection)
    elif plan_file:
        tables.write_plan(plan_file, result.chosen.plan, projection)
    return Outcome(summary, folder.path if folder else plan_file)
