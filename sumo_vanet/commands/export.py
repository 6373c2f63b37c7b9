"""`export`."""

import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from sumo_vanet.commands.shared.outcome import Outcome
from sumo_vanet.common.errors import InputError, require_choice, require_positive
from sumo_vanet.common.progress import SILENT, Progress, collect_warnings, log
from sumo_vanet.files.atomic import copy_file
from sumo_vanet.files.locations import require_free, unused_folder
from sumo_vanet.inputs.network_xml import read_network
from sumo_vanet.inputs.plan_tables import read_plan
from sumo_vanet.inputs.sumocfg import read_sumocfg
from sumo_vanet.inputs.tables import projection_of_folder
from sumo_vanet.outputs.exports import gis, mosaic, ns2, sumo, veins
from sumo_vanet.outputs.exports.source import Source
from sumo_vanet.outputs.run_folder import SUMO_FOLDER, read_summary
from sumo_vanet.placement.plan import Plan
from sumo_vanet.prepare.staging import Stage, write_sumocfg
from sumo_vanet.roads.segmentation import segment_network
from sumo_vanet.simulation.frame_builder import FrameBuilder
from sumo_vanet.simulation.launch import Launch
from sumo_vanet.simulation.session import Simulation

_ALIASES = {"geopackage": "gpkg", "ns-2": "ns2", "ns3": "ns2", "ns-3": "ns2"}


def export(
    run: Path | str,
    *,
    to: str,
    network: Path | str | None = None,
    period: float = 1.0,
    out: Path | str | None = None,
    overwrite: bool = False,
    progress: Progress = SILENT,
) -> Outcome:
    """Write a run folder, or the folder of a plan, for another program.

    Parameters
    ----------
    to
        `geojson`, `gpkg`, `sumo`, `ns2`, `veins` or `mosaic`.
    network
        The SUMO network, for a folder that has none of its own.
    period
        Seconds between the positions of an `ns2` trace.
    out
        A folder, by default a new one under `runs/`.
    """
    require_positive("The period", period)
    writers: dict[str, Callable[[Source, Path], None]] = {
        "geojson": gis.to_geojson,
        "gpkg": gis.to_geopackage,
        "sumo": sumo.to_sumo,
        "ns2": partial(_to_ns2, period=period, progress=progress),
        "veins": veins.to_veins,
        "mosaic": mosaic.to_mosaic,
    }
    to = _ALIASES.get(to.lower(), to.lower())
    require_choice("format", to, writers)
    target = Path(out) if out else unused_folder(f"export-{to}")
    with collect_warnings() as warnings, tempfile.TemporaryDirectory() as scratch:
        source = _source(Path(run), network, needs_network=to in ("ns2", "veins", "mosaic"))
        progress.stage("Exporting")
        try:
            writers[to](source, Path(scratch))
        except (KeyError, TypeError, AttributeError) as error:
            raise InputError(f"{run}: the folder is damaged ({error!r}). Run it again.") from None
        made = sorted(Path(scratch).iterdir())
        require_free([target / path.name for path in made], overwrite=overwrite)
        for path in made:
            copy_file(path, target / path.name)
    return Outcome(
        {"format": to, "files": [target / path.name for path in made], "warnings": warnings}, target
    )


def _config_path(folder: Path) -> Path:
    return folder / SUMO_FOLDER / "live.sumocfg"


def _source(folder: Path, network_file: Path | str | None, *, needs_network: bool) -> Source:
    summary = read_summary(folder)
    if summary.get("command") == "survey" and "runs" in summary:
        raise InputError(f"{folder}: it holds several surveys. Export one of the folders under surveys/.")
    if network_file is None and needs_network and _config_path(folder).exists():
        network_file = read_sumocfg(_config_path(folder)).inputs["net-file"][0]
    network = read_network(network_file) if network_file else None
    projection = projection_of_folder(folder) or (network.projection if network else None)
    plan = read_plan(folder, projection=projection) if (folder / "plan.csv").exists() else Plan()
    config = _config_path(folder) if _config_path(folder).exists() else None
    return Source(
        folder, summary, plan, projection, network, Path(network_file) if network_file else None, config
    )


def _to_ns2(source: Source, target: Path, *, period: float, progress: Progress) -> None:
    """A run that steered its vehicles cannot be driven again by SUMO alone, but has recorded them."""
    if "timeline" not in source.summary:
        raise InputError(f"{source.folder}: it holds no traffic. Export the folder of a `run` or a `survey`.")
    stored = next(source.folder.glob("trajectories.*"), None)
    scenario = source.summary["scenario"]
    sampled_every = scenario.get("datasets", {}).get("period") or scenario["survey"]["period"]
    steered = source.summary.get("steered")
    if stored and (steered or sampled_every == period):
        if sampled_every != period:
            log.warning("The run recorded positions every %g s, and the trace has those.", sampled_every)
        samples = _recorded(stored)
    elif steered:
        raise InputError(
            f"{source.folder}: controllers changed its traffic, and it has no trajectories. "
            "Run it again with --set datasets.tables=trajectories."
        )
    else:
        samples = _driven_again(source, period, progress)
    ns2.write_trace(samples, source.plan, target)


def _recorded(path: Path) -> Iterator[ns2.Sample]:
    import pyarrow.csv
    import pyarrow.parquet

    names = ["vehicle", "time", "x", "y"]
    try:
        if path.suffix == ".csv":
            types = dict.fromkeys(names, pyarrow.float64()) | {"vehicle": pyarrow.string()}
            batches = pyarrow.csv.open_csv(
                path, convert_options=pyarrow.csv.ConvertOptions(column_types=types)
            )
        else:
            batches = pyarrow.parquet.ParquetFile(path).iter_batches(columns=names)
        for batch in batches:
            yield from zip(*(batch[name].to_pylist() for name in names), strict=True)
    except pyarrow.ArrowException as error:
        raise InputError(f"{path}: the table is damaged ({error}). Run it again.") from None


def _driven_again(source: Source, period: float, progress: Progress) -> Iterator[ns2.Sample]:
    locator = segment_network(source.require_network("a trace")).locator
    begin, end = (source.summary["timeline"][key] for key in ("survey_begin", "end"))
    config = read_sumocfg(_config_path(source.folder))
    with tempfile.TemporaryDirectory() as scratch:
        # From copies, so that SUMO's outputs do not replace the run's.
        folder = Path(scratch)
        write_sumocfg(folder / "again.sumocfg", Stage(folder).adopt(config), folder)
        frames = FrameBuilder(locator, seed=source.summary["seed"])
        with Simulation(folder / "again.sumocfg", frames, Launch()) as simulation:
            progress.stage("Driving the traffic again", end - begin)
            # As in the datasets, a step is named by its start.
            for time in np.arange(begin, end - config.step_length / 2, period).tolist():
                if simulation.time < time + config.step_length / 2:
                    simulation.request(time + config.step_length, frame=True)
                    frame, start = simulation.receive().frame, simulation.time - config.step_length
                    assert frame is not None
                    yield from (
                        (name, start, x, y) for name, (x, y) in zip(frame.ids, frame.xy.tolist(), strict=True)
                    )
                    progress.advance(simulation.time - begin)
