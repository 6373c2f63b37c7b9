"""`run`, and the job that it shares with `survey`."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from sumo_vanet.commands.shared.outcome import Outcome
from sumo_vanet.common.cycle_collector import rare_collections
from sumo_vanet.common.errors import InputError, SumoVanetError
from sumo_vanet.common.progress import SILENT, Progress, collect_warnings
from sumo_vanet.control.controller import Controller
from sumo_vanet.control.plugins import load_controllers
from sumo_vanet.files.locations import require_free
from sumo_vanet.inputs.scenario_file import load_scenario
from sumo_vanet.outputs.dictionary import write_dictionary
from sumo_vanet.outputs.report import write_report
from sumo_vanet.outputs.run_folder import BUILDINGS, REPORT, SUMO_FOLDER, RunFolder, summary_header
from sumo_vanet.outputs.tables import write_outlines
from sumo_vanet.prepare.setup import ONLY_SEGMENTS, Setup, set_up
from sumo_vanet.prepare.sumo_folder import make_sumo_folder, start_sumo
from sumo_vanet.radio.models import LinkBudget
from sumo_vanet.scenario.schema import Scenario
from sumo_vanet.scenario.section import paths_in
from sumo_vanet.simulation.session import Launch
from sumo_vanet.workflows.live_run import LiveRun
from sumo_vanet.workflows.stopwatch import Stopwatch
from sumo_vanet.workflows.traffic_figures import warn_of_jams

# Written first, so that it stands if this process dies without the chance to say more.
_UNFINISHED = "The run has not finished: it is still going, or its process was killed. See sumo/sumo.log."


def run(
    scenario: Scenario | Path | str | None = None,
    *,
    map_file: Path | str | None = None,
    duration: float | None = None,
    warmup: float | None = None,
    seed: int | None = None,
    settings: Mapping[str, Any] | None = None,
    controllers: Mapping[str, Controller] | None = None,
    launch: Launch | None = None,
    screenshot: Path | str | None = None,
    out: Path | str | None = None,
    overwrite: bool = False,
    progress: Progress = SILENT,
) -> Outcome:
    """Survey a scenario's traffic, plan RSUs from it, deploy them live, and measure what they serve.

    Parameters
    ----------
    scenario, map_file, settings
        As for `load_scenario`.
    duration, warmup
        Simulated seconds from the scenario's start. The duration includes the warm-up.
    controllers
        Your own, by name. They run beside the scenario's from start to end.
    launch
        The back end and the window, such as `Launch(gui=True)`.
    screenshot
        Where to save the window's picture at the end.
    out, overwrite
        The run folder, by default a new one under `runs/`, and whether it may replace an earlier run.

    Returns
    -------
    The summary and the run folder. An interrupted or failed run raises, and leaves the folder marked partial.
    """
    from sumo_vanet.prepare.planner import check_settings

    resolved = resolve(scenario, map_file, settings, duration=duration, warmup=warmup, seed=seed)
    check_settings(resolved.placement)
    own = load_controllers(resolved.controllers, controllers or {})
    # Traffic that controllers steer cannot be driven again for an export, so it is recorded.
    steered = bool(own) or (resolved.scheduling.enabled and resolved.scheduling.workload == "travel_times")
    if steered and resolved.datasets.period is None:
        resolved = resolve(resolved, None, {"datasets.period": 1.0})
    tables = ("links", "trajectories") if steered else ("links",)
    job = Job("run", resolved, own, launch or Launch(), screenshot, progress, tables, steered)
    return job.execute(out, overwrite)


def resolve(
    scenario: Scenario | Path | str | None,
    map_file: Path | str | None,
    settings: Mapping[str, Any] | None,
    **named: object,
) -> Scenario:
    given = {key: value for key, value in named.items() if value is not None}
    return load_scenario(scenario, map_file=map_file, settings={**(settings or {}), **given})


@dataclass(frozen=True)
class Job:
    """One simulation and its run folder. `tables` are streamed unless the scenario chooses others."""

    command: str
    scenario: Scenario
    controllers: Mapping[str, Controller]
    launch: Launch
    screenshot: Path | str | None
    progress: Progress
    tables: tuple[str, ...]
    steered: bool = False

    @rare_collections()
    def execute(self, out: Path | str | None, overwrite: bool) -> Outcome:
        watch = Stopwatch()
        if self.screenshot:
            if not self.launch.gui:
                raise InputError("A screenshot needs the window. Add --gui.")
            require_free([Path(self.screenshot)], overwrite=overwrite)
        name, inputs = self.scenario.name, list(paths_in(self.scenario.model_dump()))
        RunFolder.choose(out, name, overwrite=overwrite, inputs=inputs)
        with collect_warnings() as warnings:
            with watch.timing("prepare"):
                setup = self._with_datasets(
                    set_up(self.scenario, self.progress, deploys=self.command == "run")
                )
                live = self._live_run(setup, watch)
            # Again, now that the files which a .sumocfg names are known.
            folder = RunFolder.choose(
                out, name, overwrite=overwrite, inputs=[*inputs, *paths_in(setup.config.inputs)]
            )
            return self._simulate(setup, live, folder, watch, warnings)

    def _with_datasets(self, setup: Setup) -> Setup:
        asked = setup.scenario.datasets
        if setup.is_meso and set(asked.tables or ()) - {"segment_series"}:
            raise InputError(ONLY_SEGMENTS)
        tables = ("segment_series",) if setup.is_meso else self.tables
        chosen = asked if asked.tables is not None else asked.model_copy(update={"tables": tables})
        return replace(setup, scenario=setup.scenario.model_copy(update={"datasets": chosen}))

    def _live_run(self, setup: Setup, watch: Stopwatch) -> LiveRun:
        if self.command != "run":
            return LiveRun(setup, None, {}, watch)
        from sumo_vanet.workflows.deployment import Deployment

        gateways = None
        if self.scenario.gateways.enabled:
            from sumo_vanet.control.gateway_selection import GatewayController

            gateways = GatewayController(self.scenario.gateways, setup.seed, setup.links)
        return LiveRun(setup, Deployment(setup), self.controllers, watch, gateways)

    def _simulate(
        self, setup: Setup, live: LiveRun, folder: RunFolder, watch: Stopwatch, warnings: list[str]
    ) -> Outcome:
        def summary(status: str, reason: str | None) -> dict[str, Any]:
            state = {
                "status": status,
                "partial": status != "complete",
                "reason": reason,
                "backend": self.launch.backend_name,
                "steered": self.steered,
            }
            return (
                summary_header(self.command)
                | state
                | live.summary()
                | {"warnings": warnings, "timing": live.timing()}
            )

        folder.open()
        try:
            folder.write_summary(summary("partial", _UNFINISHED))
            with watch.timing("prepare"):
                sumo = make_sumo_folder(setup, folder.path / SUMO_FOLDER, self.progress, gui=self.launch.gui)
                if isinstance(setup.links, LinkBudget) and setup.links.buildings:
                    write_outlines(folder.path / BUILDINGS, setup.links.buildings.outlines)
            self.progress.stage("Starting SUMO")
            screenshot = Path(self.screenshot).absolute() if self.screenshot else None
            if screenshot:
                screenshot.parent.mkdir(parents=True, exist_ok=True)
            with watch.timing("simulation"):
                simulation = start_sumo(setup, sumo, self.launch)
        except BaseException:
            folder.abandon()
            raise

        def save(status: str, reason: str | None = None) -> dict[str, Any]:
            self.progress.stage("Writing the run folder")
            with watch.timing("output"):
                live.write_files(folder.path, sumo)
            final: dict[str, Any] = summary(status, reason) | {
                "demand": sumo.demand.summary() if sumo.demand else None
            }
            if status == "complete":
                warn_of_jams(final["traffic"])
            write_dictionary(folder.path, final)
            folder.write_summary(final)
            write_report(folder.path)
            return final

        try:
            with simulation:
                live.drive(simulation, self.progress, folder.path, screenshot)
        except BaseException as error:
            save("partial", _reason(error, simulation.time))
            error.add_note(f"What was measured is in {folder.path}, marked partial.")
            raise
        final = save("complete")
        folder.drop_earlier()
        return Outcome(final | {"report": folder.path / REPORT}, folder.path)


def _reason(error: BaseException, time: float) -> str:
    if isinstance(error, KeyboardInterrupt):
        return f"Interrupted at {time:g} s."
    return str(error) if isinstance(error, SumoVanetError) else f"Failed at {time:g} s: {error!r}"
