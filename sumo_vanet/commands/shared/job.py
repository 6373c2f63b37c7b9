"""One simulation from its preparation to its run folder: what `run`, `survey` and `simulate` share."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from sumo_vanet.commands.report import write_report, write_users_figures
from sumo_vanet.commands.shared.outcome import Outcome
from sumo_vanet.common.cycle_collector import rare_collections
from sumo_vanet.common.errors import InputError, SimulationError, SumoVanetError
from sumo_vanet.common.interrupts import if_abandoned
from sumo_vanet.common.progress import SILENT, Progress, collect_warnings
from sumo_vanet.controllers.built_in import SUMMARY_KEYS, switched_on
from sumo_vanet.controllers.request import RunRequest
from sumo_vanet.engine.controller import Slot
from sumo_vanet.engine.loop import Engine
from sumo_vanet.engine.results import Results
from sumo_vanet.engine.stopwatch import Stopwatch
from sumo_vanet.engine.user_controllers import CONTROLLERS
from sumo_vanet.files.atomic import write_text
from sumo_vanet.files.locations import require_free
from sumo_vanet.inputs.buildings import read_outlines
from sumo_vanet.outputs.dictionary import write_dictionary
from sumo_vanet.outputs.run_folder import (
    BUILDINGS,
    MAP_BUILDINGS,
    REPLAY,
    REPORT,
    SUMO_FOLDER,
    RunFolder,
    summary_header,
)
from sumo_vanet.outputs.tables import write_outlines
from sumo_vanet.prepare.setup import ONLY_SEGMENTS, Setup, set_up
from sumo_vanet.prepare.sumo_folder import make_sumo_folder, start_sumo
from sumo_vanet.radio.models import LinkBudget
from sumo_vanet.scenario.schema import DATASETS, Scenario
from sumo_vanet.scenario.section import paths_in
from sumo_vanet.simulation.actions.roads import DRIVE_INTO_CLOSURES
from sumo_vanet.simulation.launch import Launch
from sumo_vanet.simulation.process import SumoProcess
from sumo_vanet.simulation.view import plan_shapes

# Written first, so that it stands if this process dies without the chance to say more.
_UNFINISHED = "The run has not finished: it is still going, or its process was killed. See sumo/sumo.log."


class Job:
    """`command` is `run` or `survey`. With `has_loop`, the caller takes frames from the `engine` itself."""

    def __init__(
        self,
        command: str,
        scenario: Scenario,
        launch: Launch,
        progress: Progress = SILENT,
        *,
        controllers: Sequence[Slot] = (),
        screenshot: Path | str | None = None,
        has_loop: bool = False,
    ) -> None:
        self._command, self._scenario, self._launch, self._progress = command, scenario, launch, progress
        self._users, self._has_loop = controllers, has_loop
        self._screenshot = Path(screenshot).absolute() if screenshot else None
        self._watch, self._resources = Stopwatch(), ExitStack()
        self._warnings: list[str] = []
        self._folder: RunFolder | None = None
        self.outcome: Outcome | None = None

    def execute(self, out: Path | str | None, overwrite: bool) -> Outcome:
        self.start(out, overwrite)
        return self.finish()

    def start(self, out: Path | str | None, overwrite: bool, *, keeps_files: bool = True) -> None:
        """Check and prepare everything, and start SUMO. If that fails, nothing is left behind."""
        if self._screenshot:
            if not self._launch.gui:
                raise InputError("A screenshot needs the window. Add --gui.")
            require_free([self._screenshot], overwrite=overwrite)
        name, inputs = self._scenario.name, list(paths_in(self._scenario.model_dump()))
        if keeps_files:
            RunFolder.choose(out, name, overwrite=overwrite, inputs=inputs)
        with self._listening(), ExitStack() as undo:
            undo.callback(self._resources.close)
            process = SumoProcess.take(self._launch.backend_name)
            self._resources.callback(process.stop)
            with self._watch.timing("prepare"):
                slots = self._prepare(keeps_files)
            if keeps_files:
                # Again, now that the files which a .sumocfg names are known.
                inputs += paths_in(self._setup.config.inputs)
                self._folder = RunFolder.choose(out, name, overwrite=overwrite, inputs=inputs)
                self._folder.open()
                undo.callback(self._folder.abandon)
                self._folder.write_summary(self._summary(_UNFINISHED, {}))
            results = Results(self._folder.path if self._folder else None)
            undo.callback(results.discard)
            undo.callback(process.stop)
            self._start_sumo(slots, process, results)
            undo.pop_all()

    def _prepare(self, keeps_files: bool) -> list[Slot]:
        deploys, has_users_code = self._command == "run", self._has_loop or bool(self._users)
        setup = set_up(self._scenario, self._progress, deploys=deploys)
        if has_users_code and setup.generates_demand:
            # Generated routes have no error that this could hide.
            options = {DRIVE_INTO_CLOSURES: "true", **setup.config.options}
            setup = replace(setup, config=replace(setup.config, options=options))
        request = RunRequest(
            setup, deploys, has_users_code, gui=self._launch.gui, screenshot=self._screenshot
        )
        features = switched_on(request)
        self._steered = self._has_loop or any(
            slot.steps_late is not None for slot in (*features, *self._users)
        )
        self._setup = self._with_datasets(setup)
        request = replace(request, setup=self._setup, keeps_files=keeps_files)
        return [*features, *switched_on(request, recorders=True), *self._users]

    def _with_datasets(self, setup: Setup) -> Setup:
        """Traffic that controllers steer cannot be driven again for an export, so it is recorded."""
        asked = setup.scenario.datasets
        if setup.is_meso and set(asked.tables or ()) - {"segment_series"}:
            raise InputError(ONLY_SEGMENTS)
        tables = ("links", *["trajectories"] * self._steered) if self._command == "run" else DATASETS
        chosen = {
            "tables": asked.tables
            if asked.tables is not None
            else ("segment_series",)
            if setup.is_meso
            else tables,
            "period": asked.period or (1.0 if self._steered else None),
        }
        scenario = setup.scenario.model_copy(update={"datasets": asked.model_copy(update=chosen)})
        return replace(setup, scenario=scenario)

    def _start_sumo(self, slots: Sequence[Slot], process: SumoProcess, results: Results) -> None:
        setup, progress = self._setup, self._progress
        with self._watch.timing("prepare"):
            if results.folder is None:
                scratch = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
                place = Path(self._resources.enter_context(scratch))
            else:
                place = results.folder / SUMO_FOLDER
                _keep_buildings(setup, results.folder)
            self._sumo = make_sumo_folder(setup, place, progress, gui=self._launch.gui)
        progress.stage("Starting SUMO")
        with self._watch.timing("simulation"):
            self._simulation = start_sumo(setup, self._sumo, self._launch, process)
            self.engine = Engine(
                setup,
                slots,
                self._simulation,
                self._sumo.shown,
                results=results,
                watch=self._watch,
                progress=progress,
                has_loop=self._has_loop,
            )
            self.engine.start()

    @contextmanager
    def _listening(self) -> Iterator[None]:
        """Only while this job works, since another may be open in the same process."""
        with rare_collections(), collect_warnings(self._warnings):
            yield

    @contextmanager
    def driving(self) -> Iterator[Engine]:
        """If the block fails, the run ends, and keeps what it has measured."""
        if self.outcome:
            raise SimulationError("This simulation has ended. Start another.")
        try:
            with self._listening(), self._watch.timing("simulation"), if_abandoned(self._when_abandoned):
                yield self.engine
        except BaseException as error:
            self.fail(error)
            raise

    def finish(self) -> Outcome:
        """Drive what is left of the run."""
        if self.outcome is None:
            with self.driving() as engine:
                engine.run_to_the_end()
                self._simulation.close(orderly=True)
        return self.end(None)

    def fail(self, error: BaseException) -> None:
        if self.outcome is None:
            self._simulation.close(orderly=False)
            self.end(_reason(error, self.engine.time))
            if self._folder:
                error.add_note(f"What was measured is in {self._folder.path}, marked partial.")

    def _when_abandoned(self) -> None:
        self.fail(KeyboardInterrupt())

    def end(self, reason: str | None) -> Outcome:
        """Stop SUMO and write the results. With a `reason`, they are marked partial."""
        if self.outcome:
            return self.outcome
        state = self.engine.state
        with self._listening(), self._resources:
            self._simulation.close(orderly=True)
            self._progress.stage("Writing the run folder")
            with self._watch.timing("output"):
                self.outcome = Outcome(self._summary(reason or _UNFINISHED, {}))
                state.results.close()
                parts = self.engine.summaries()
            self._watch.note("sumo_steps", round(self._simulation.seconds_stepping, 3))
            demand = self._sumo.demand.summary() if self._sumo.demand else None
            summary = self._summary(reason, parts | {"demand": demand})
            self.outcome = self._write(self._folder, summary) if self._folder else Outcome(summary)
        return self.outcome

    def _write(self, folder: RunFolder, summary: dict[str, Any]) -> Outcome:
        state, shapes = self.engine.state, None
        if state.rsus.plan:
            write_text(shapes := self._sumo.live.with_name("rsus.add.xml"), plan_shapes(state.rsus.plan))
        self._sumo.write_replay(folder.path / REPLAY, shapes)
        write_dictionary(folder.path, summary, state.results.columns)
        folder.write_summary(summary)
        write_users_figures(folder.path, summary, self._users)
        write_report(folder.path)
        if not summary["partial"]:
            folder.drop_earlier()
        return Outcome(summary | {"report": folder.path / REPORT}, folder.path)

    def _summary(self, reason: str | None, parts: dict[str, Any]) -> dict[str, Any]:
        setup = self._setup
        return summary_header(self._command) | {
            "status": "partial" if reason else "complete",
            "partial": bool(reason),
            "reason": reason,
            "backend": self._launch.backend_name,
            "steered": self._steered,
            "seed": setup.seed,
            "scenario": setup.scenario.model_dump(mode="json") | {"seed": setup.seed},
            "timeline": asdict(setup.timeline),
            "network": setup.segmentation.summary(),
            **dict.fromkeys(SUMMARY_KEYS),
            CONTROLLERS: {},
            **parts,
            "warnings": self._warnings,
            "timing": self._watch.summary(),
        }


def _keep_buildings(setup: Setup, folder: Path) -> None:
    """`place` may want them, even if this run did not."""
    if isinstance(setup.links, LinkBudget) and setup.links.buildings:
        write_outlines(folder / BUILDINGS, setup.links.buildings.outlines)
        return
    named = setup.scenario.radio.buildings
    with suppress(InputError):
        if outlines := read_outlines([named], setup.around.projection) if named else setup.around.found:
            write_outlines(folder / MAP_BUILDINGS, np.array(outlines, dtype=object))


def _reason(error: BaseException, time: float) -> str:
    if isinstance(error, KeyboardInterrupt):
        return f"Interrupted at {time:g} s."
    return str(error) if isinstance(error, SumoVanetError) else f"Failed at {time:g} s: {error!r}"
