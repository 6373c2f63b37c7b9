"""A simulation that leaves nothing on disk, for commands that compare many."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from sumo_vanet.common.cycle_collector import rare_collections
from sumo_vanet.common.progress import Progress
from sumo_vanet.engine.controller import Slot
from sumo_vanet.engine.loop import Engine
from sumo_vanet.engine.results import Results
from sumo_vanet.engine.stopwatch import Stopwatch
from sumo_vanet.prepare.setup import Setup
from sumo_vanet.prepare.sumo_folder import make_sumo_folder, start_sumo
from sumo_vanet.simulation.launch import Launch
from sumo_vanet.simulation.process import SumoProcess


@contextmanager
def scratch_run(
    setup: Setup, slots: Sequence[Slot], until: float, launch: Launch, progress: Progress
) -> Iterator[Engine]:
    """Drive up to `until`. Within the block SUMO has ended, and its files are still there."""
    process, results = SumoProcess(launch.backend_name), Results(None)
    with rare_collections(), tempfile.TemporaryDirectory() as scratch:
        sumo = make_sumo_folder(setup, Path(scratch), progress, gui=launch.gui)
        with start_sumo(setup, sumo, launch, process) as simulation:
            engine = Engine(
                setup, slots, simulation, sumo.shown, results=results, watch=Stopwatch(), progress=progress
            )
            engine.start()
            engine.run_until(until)
        engine.state.is_complete = True
        results.close()
        yield engine
