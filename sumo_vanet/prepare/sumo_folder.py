"""The folder that one simulation runs in."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from sumo_vanet.common.progress import Progress, log
from sumo_vanet.files.atomic import write_text
from sumo_vanet.files.cache import remembered
from sumo_vanet.files.dialect import current_dialect
from sumo_vanet.files.sources import files_behind
from sumo_vanet.inputs.landmarks import buildings_path, landmarks_path
from sumo_vanet.inputs.sumocfg import SumoConfig
from sumo_vanet.prepare.closed_starts import free_depart_lanes
from sumo_vanet.prepare.demand import Demand, DemandMaker
from sumo_vanet.prepare.incidents import closed_lanes, incident_file
from sumo_vanet.prepare.setup import Setup
from sumo_vanet.prepare.staging import INPUT_FOLDER, NO_FILE, Stage, write_sumocfg
from sumo_vanet.scenario.section import paths_in
from sumo_vanet.scenario.timeline import usual_warmup
from sumo_vanet.simulation.frame_builder import FrameBuilder
from sumo_vanet.simulation.launch import Launch
from sumo_vanet.simulation.process import SumoProcess
from sumo_vanet.simulation.session import Simulation
from sumo_vanet.simulation.view import view_settings
from sumo_vanet.toolchain.programs import sumo_identity


@dataclass(frozen=True)
class SumoFolder:
    """`live` is the configuration that the run uses; `shown` adds what only a window needs."""

    live: Path
    shown: SumoConfig
    demand: Demand | None

    def write_replay(self, path: Path, shapes: Path | None = None) -> None:
        """Write a configuration for plain `sumo-gui`. Its outputs get a prefix, so that the run's survive."""
        inputs = dict(self.shown.inputs)
        inputs["additional-files"] = (*inputs.get("additional-files", ()), *([shapes] if shapes else []))
        options = {name: value for name, value in self.shown.options.items() if name != "error-log"}
        write_sumocfg(path, SumoConfig({**options, "output-prefix": "replay."}, inputs), path.parent)


def make_sumo_folder(setup: Setup, folder: Path, progress: Progress, *, gui: bool = False) -> SumoFolder:
    """Copy the inputs into `folder`, generate the demand there, and write `live.sumocfg`."""
    stage = Stage(folder)
    options = _with_every_trip(setup.config.options)
    inputs = {name: paths for name, paths in setup.config.inputs.items() if name != "gui-settings-file"}
    config = stage.adopt(SumoConfig(options, inputs))
    inputs = dict(config.inputs)
    demand = None
    if setup.generates_demand:
        routes = stage.new_path(INPUT_FOLDER, "demand.rou.xml")
        recipe = setup.scenario.demand
        progress.stage(
            "Making traffic from the tables" if recipe.counts or recipe.od else "Making random traffic"
        )
        demand = _write_demand(setup, routes, progress)
        inputs["route-files"] = (routes,)
        if demand.signals:
            write_text(signals := stage.new_path(INPUT_FOLDER, "signals.add.xml"), demand.signals)
            inputs["additional-files"] = (*inputs.get("additional-files", ()), signals)
    if closed := closed_lanes(setup.incidents, setup.segmentation.network):
        free_depart_lanes(stage.vehicle_files, closed, options.get("default.departlane", ""))
    if setup.incidents:
        incidents = stage.new_path(INPUT_FOLDER, "incidents.add.xml")
        write_text(incidents, incident_file(setup.incidents, setup.segmentation.network))
        inputs["additional-files"] = (*inputs.get("additional-files", ()), incidents)
    headless = SumoConfig({**config.options, "error-log": str(folder / "sumo.log")}, inputs)

    view = stage.new_path(INPUT_FOLDER, "view.xml")
    write_text(view, view_settings(setup.segmentation.network, by_busy_ratio=setup.scenario.channel.is_on))
    for_window: dict[str, tuple[Path, ...]] = {"gui-settings-file": (view,)}
    if setup.buildings:
        for_window["additional-files"] = (*inputs.get("additional-files", ()), stage.copy(setup.buildings))
    shown = replace(headless, inputs=inputs | for_window)
    write_sumocfg(folder / "live.sumocfg", shown if gui else headless, folder)
    return SumoFolder(folder / "live.sumocfg", shown, demand)


def _with_every_trip(given: Mapping[str, str]) -> dict[str, str]:
    """Only trip information tells whether a vehicle arrived or was removed, so every vehicle writes it."""
    options = dict(given)
    if options.get("tripinfo-output", "") in NO_FILE:
        options["tripinfo-output"] = "tripinfo.xml"
    if options.get("output.format", "xml") != "xml" or ".xml" not in options["tripinfo-output"]:
        # In one table, SUMO writes the vehicles' values under the persons' column names.
        options.setdefault("personinfo-output", "personinfo.xml")
    if options.get("output.column-header") == "none":
        log.warning("SUMO's tables get a header, because the totals are read from its trip information.")
        del options["output.column-header"]
    # A probability that is set costs each vehicle a random number. Keeping one keeps other devices' draws.
    if not options.get("device.tripinfo.probability", "-1").startswith("-"):
        options["device.tripinfo.probability"] = "1"
    options.pop("device.tripinfo.explicit", None)
    return options


def _write_demand(setup: Setup, routes: Path, progress: Progress) -> Demand:
    recipe, begin, end = setup.scenario.demand, setup.timeline.begin, setup.timeline.end
    # A longer warm-up than the usual is a later look at the same traffic.
    warmup = min(setup.timeline.survey_begin - begin, usual_warmup(end - begin))

    def make() -> Demand:
        maker = DemandMaker(setup.config, setup.segmentation.network, recipe, setup.seed)
        return maker.write(routes, begin, end - begin, warmup=warmup, progress=progress)

    # A fit to counts is simulated, so it depends on SUMO's options and on all that was copied for SUMO too.
    # Other demand depends on the additional files, for their signal programs.
    simulated = (
        (setup.config.options, *sorted(routes.parent.iterdir()))
        if recipe.counts
        else setup.config.inputs.get("additional-files", ())
    )
    files = [
        setup.network_path,
        *filter(Path.is_file, (buildings_path(setup.network_path), landmarks_path(setup.network_path))),
        *(file for path in paths_in(recipe.model_dump()) for file in files_behind(path)),
    ]
    inputs = (
        recipe.model_dump_json(),
        setup.seed,
        begin,
        end,
        warmup,
        current_dialect(),
        sumo_identity(),
        *files,
        *simulated,
    )
    # A missing file is for `make` to complain of.
    return remembered("routes", inputs, make, routes) if all(map(Path.is_file, files)) else make()


def start_sumo(
    setup: Setup, folder: SumoFolder, launch: Launch, process: SumoProcess | None = None
) -> Simulation:
    radio = setup.scenario.radio
    frames = FrameBuilder(
        setup.segmentation.locator,
        seed=setup.seed,
        equipped_share=radio.equipped_share,
        radio_classes=radio.equipped_classes,
        meso=setup.is_meso,
    )
    return Simulation(folder.live, frames, launch, process, types_scale_down=setup.types_scale_down)
