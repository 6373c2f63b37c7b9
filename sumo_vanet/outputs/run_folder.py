"""A folder of results, which never destroys an earlier one before it is complete itself."""

import platform
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

from sumo_vanet.common.errors import InputError, InstallationError
from sumo_vanet.common.version import FORMAT_VERSION, __version__
from sumo_vanet.files.atomic import write_json
from sumo_vanet.files.locations import require_writable, unused_folder
from sumo_vanet.files.text import read_json
from sumo_vanet.inputs.formats import require_known_version
from sumo_vanet.outputs.dictionary import DICTIONARY
from sumo_vanet.toolchain.programs import sumo_version

SUMMARY, REPORT, REPLAY, SUMO_FOLDER = "summary.json", "report.html", "run.sumocfg", "sumo"
BUILDINGS, SURVEYS, RESULTS, FINDINGS = "buildings.csv", "surveys", "results", "findings.json"

#: The outlines of a map whose run did not count them.
MAP_BUILDINGS = "map_buildings.csv"
CHANNEL_ROADS = "channel_roads"
#: What users' controllers leave.
USERS_FOLDER = "controller-results"

_EARLIER = "earlier-run"
# Every table that a release has written, so that --overwrite replaces an old folder whole.
_TABLES = (
    *("segments", "junctions", "traffic", "service", "gateways", "scheduling", "operations", "rsu_changes"),
    *("trajectories", "segment_series", "contacts", "links", "replay", "samples"),
    *("channel", "channel_delivery", "channel_rsus", "channel_times", CHANNEL_ROADS, "packets"),
)
_OURS = (
    *(SUMMARY, REPORT, REPLAY, SUMO_FOLDER, BUILDINGS, DICTIONARY, SURVEYS, RESULTS, FINDINGS),
    *(USERS_FOLDER, MAP_BUILDINGS, "tables", "figures"),
    *("plan.csv", "deployed.csv", "front.csv", "seeds.csv", "vehicles.csv", "assignment.csv"),
    *(f"{table}.{ending}" for table in _TABLES for ending in ("csv", "parquet")),
)


def summary_header(command: str, *, uses_sumo: bool = True) -> dict[str, Any]:
    versions = {"sumo-vanet": __version__, "sumo": None, "numpy": metadata.version("numpy")}
    # The commands that work on tables need no SUMO.
    with suppress(InstallationError):
        versions["sumo"] = sumo_version() if uses_sumo else None
    return {
        "format_version": FORMAT_VERSION,
        "command": command,
        "versions": versions | {"python": platform.python_version()},
    }


def read_summary(folder: Path | str) -> dict[str, Any]:
    """Return the summary of a run folder, complete or partial."""
    path = Path(folder) if Path(folder).name == SUMMARY else Path(folder, SUMMARY)
    if not path.is_file():
        raise InputError(f"{folder}: this is not a run folder, for it has no {SUMMARY}.")
    summary = read_json(path, "summary")
    if not (isinstance(summary, dict) and "format_version" in summary):
        raise InputError(f"{path}: sumo-vanet did not write this file.")
    require_known_version(path, summary["format_version"])
    return summary


@dataclass(frozen=True)
class RunFolder:
    path: Path
    existed: bool

    @classmethod
    def choose(
        cls, out: Path | str | None, name: str, *, overwrite: bool, inputs: Iterable[Path] = ()
    ) -> "RunFolder":
        """Check that results may go to `out`, by default a new folder under `runs/`. Nothing is written."""
        path = (Path(out) if out else unused_folder(name)).absolute()
        require_writable(path / SUMMARY)
        for source in inputs:
            if source.resolve().is_relative_to(path.resolve()):
                raise InputError(
                    f"{path}: it holds the input {source.name}, so it is not written to. "
                    "Choose another --out."
                )
        if path.exists() and any(path.iterdir()):
            if not (path / SUMMARY).exists():
                raise InputError(
                    f"{path}: this folder is neither empty nor an earlier run. Choose another --out."
                )
            if not overwrite:
                raise InputError(
                    f"{path} already holds an earlier run. Choose another --out, or pass --overwrite."
                )
            read_summary(path)
        return cls(path, path.exists())

    def open(self) -> None:
        """Set an earlier run aside in `earlier-run/`."""
        self.path.mkdir(parents=True, exist_ok=True)
        if (self.path / _EARLIER).exists():
            # What stands here is a partial run, and the earlier one is still the one worth keeping.
            self._remove_ours()
        self._move_ours(self.path, self.path / _EARLIER)

    @contextmanager
    def writing(self, summary: Mapping[str, Any]) -> Iterator[None]:
        """Replace an earlier result by the files that the block writes and `summary`, or else not at all."""
        self.open()
        try:
            yield
            self.write_summary(summary)
        except BaseException:
            self.abandon()
            raise
        self.drop_earlier()

    def write_summary(self, summary: Mapping[str, Any]) -> None:
        write_json(self.path / SUMMARY, summary)

    def drop_earlier(self) -> None:
        shutil.rmtree(self.path / _EARLIER, ignore_errors=True)

    def abandon(self) -> None:
        """Leave things as they were before `open`."""
        self._remove_ours()
        self._move_ours(self.path / _EARLIER, self.path)
        self.drop_earlier()
        if not self.existed and not any(self.path.iterdir()):
            self.path.rmdir()

    def _remove_ours(self) -> None:
        for path in (self.path / name for name in _OURS):
            shutil.rmtree(path) if path.is_dir() else path.unlink(missing_ok=True)

    @staticmethod
    def _move_ours(source: Path, target: Path) -> None:
        for name in _OURS:
            if (source / name).exists():
                target.mkdir(exist_ok=True)
                (source / name).rename(target / name)
