"""`schedule`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from sumo_vanet.commands.shared.outcome import Outcome
from sumo_vanet.inputs.snapshot import read_snapshot
from sumo_vanet.outputs import tables
from sumo_vanet.outputs.run_folder import RunFolder, summary_header
from sumo_vanet.scenario.scheduling import Scheduling
from sumo_vanet.scenario.validation import validate
from sumo_vanet.scheduling import solve
from sumo_vanet.solving.search import Search


def schedule(
    snapshot: Path | str,
    *,
    method: str = "best",
    weights: Sequence[float] | str = (0.5, 0.5),
    horizon: float | None = None,
    decay: str | None = None,
    options: Mapping[str, Any] | None = None,
    effort: float = 1.0,
    time_limit: float | None = None,
    seed: int = 1,
    out: Path | str | None = None,
    overwrite: bool = False,
) -> Outcome:
    """Schedule the uploads and broadcasts of a snapshot's RSUs.

    Parameters
    ----------
    weights
        Of the service ratio and of the quality. They choose from the front.
    horizon, decay
        In place of the snapshot's own.
    out
        A folder for the operations and the front.

    To work on objects instead of files, use `sumo_vanet.scheduling`.
    """
    wanted = validate(Scheduling, {"weights": weights}).weights or ()
    folder = RunFolder.choose(out, "schedule", overwrite=overwrite, inputs=[Path(snapshot)]) if out else None
    changes = {key: value for key, value in {"horizon": horizon, "decay": decay}.items() if value is not None}
    problem = read_snapshot(snapshot, **changes)
    result = solve(problem, method, weights=wanted, options=options, search=Search(seed, effort, time_limit))
    summary = summary_header("schedule") | result.summary() | {"seed": seed, "weights": wanted}
    if folder:
        with folder.writing(summary):
            tables.write_schedule(folder.path, problem, result)
    return Outcome(summary, folder.path if folder else None)
