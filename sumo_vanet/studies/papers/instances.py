"""The surveyed city that a study plans on."""

import shutil
import tempfile
from pathlib import Path

from sumo_vanet.commands.survey import survey
from sumo_vanet.files.atomic import copy_file
from sumo_vanet.studies.design import Context


def surveyed(context: Context, scenario: str | None) -> Path:
    """Return a folder with the survey's tables, made once for the study. A quick one is mesoscopic."""
    folder = context.folder / "survey"
    if not (folder / "summary.json").exists():
        shutil.rmtree(folder, ignore_errors=True)
        with tempfile.TemporaryDirectory() as scratch:
            survey(
                scenario,
                map_file=context.map_file,
                seed=context.seed,
                datasets="none",
                meso=context.quick,
                out=scratch,
                progress=context.progress,
            )
            for name in ("segments.csv", "junctions.csv", "summary.json"):
                copy_file(Path(scratch, name), folder / name)
    return folder
