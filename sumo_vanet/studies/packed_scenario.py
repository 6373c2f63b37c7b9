"""A scenario together with its files, for a worker that does not share this disk."""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

from sumo_vanet.common.progress import SILENT
from sumo_vanet.files.atomic import copy_file
from sumo_vanet.files.locations import require_file
from sumo_vanet.files.sources import LAYER_MARK, sidecars, split_layer
from sumo_vanet.inputs.landmarks import buildings_path, landmarks_path
from sumo_vanet.inputs.road_tables import in_folder
from sumo_vanet.inputs.sumocfg import SumoConfig
from sumo_vanet.prepare.setup import set_up
from sumo_vanet.prepare.staging import INPUT_FOLDER, Stage, write_sumocfg
from sumo_vanet.scenario.schema import Scenario

# Marks a value as the name of a packed file. Stored studies are keyed by this spelling.
_INSIDE = "luggage:"


@dataclass(frozen=True)
class PackedScenario:
    """In `values`, a file is a mark and its name among the `files`."""

    values: Mapping[str, Any]
    files: Mapping[str, bytes]

    @contextmanager
    def unpacked(self) -> Iterator[tuple[Scenario, Path]]:
        """Yield the scenario, and a place for its results. Both are gone afterwards."""
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch, "files")
            (folder / "output").mkdir(parents=True)
            for name, content in self.files.items():
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                (folder / name).write_bytes(content)

            def placed(value: Any) -> Any:
                inside = isinstance(value, str) and value.startswith(_INSIDE)
                return str(folder / value.removeprefix(_INSIDE)) if inside else value

            yield Scenario.model_validate(_mapped(self.values, placed)), Path(scratch, "run")


class Packer:
    """Keeps one copy of each content, however many scenarios hold it."""

    def __init__(self) -> None:
        self._contents: dict[bytes, bytes] = {}

    def pack(self, scenario: Scenario, *, deploys: bool) -> PackedScenario:
        """The map is imported here, so that workers download nothing and bad input shows before any run."""
        setup, values = set_up(scenario, SILENT, deploys=deploys), scenario.model_dump()
        with tempfile.TemporaryDirectory() as scratch:
            stage = Stage(Path(scratch))
            inputs = stage.adopt(SumoConfig({}, setup.config.inputs)).inputs
            network = inputs["net-file"][0]
            for layer in (buildings_path, landmarks_path):
                if layer(setup.network_path).is_file():
                    layer(network).write_bytes(layer(setup.network_path).read_bytes())
            own = setup.users_options
            write_sumocfg(stage.folder / "run.sumocfg", SumoConfig(own, inputs), stage.folder)
            values["network"] = {"buildings": scenario.network.buildings}
            values["demand"]["files"], values["sumo"] = (), {"config": f"{_INSIDE}run.sumocfg"}
            values["begin"], values["seed"] = setup.timeline.begin, setup.seed

            _name_tables_in_folders(values["placement"])
            values = _mapped(values, partial(_carried, stage))
            contents = {
                PurePosixPath(*path.relative_to(scratch).parts): path.read_bytes()
                for path in stage.folder.rglob("*")
                if path.is_file()
            }
        return PackedScenario(
            values,
            {str(name): self._contents.setdefault(content, content) for name, content in contents.items()},
        )


def _name_tables_in_folders(placement: dict[str, Any]) -> None:
    for key in ("plan", "existing"):
        placement[key] = placement[key] and in_folder(placement[key], "plan.csv")
    placement["other_surveys"] = [in_folder(path, "segments.csv") for path in placement["other_surveys"]]


def _carried(stage: Stage, value: Any) -> Any:
    """Copy the file that a value names, if it does, and return its name in the pack."""
    if isinstance(value, Path):
        file, layer = split_layer(value)
        rest = "" if layer is None else LAYER_MARK + layer
    elif isinstance(value, str) and ".py:" in value:
        source, _, name = value.rpartition(":")
        file, rest = Path(source), f":{name}"
    else:
        return value
    require_file(file, "input")
    if beside := sidecars(file):
        # They find each other by name, so they get a folder in which no other file can take one.
        folder = stage.new_path(INPUT_FOLDER, f"{file.name}.parts")
        for part in (file, *beside):
            copy_file(part, folder / f"table{part.suffix}")
        copy = folder / f"table{file.suffix}"
    else:
        copy = stage.copy(file.absolute())
    return f"{_INSIDE}{copy.relative_to(stage.folder).as_posix()}{rest}"


def _mapped(value: Any, change: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _mapped(item, change) for key, item in value.items()}
    return [_mapped(item, change) for item in value] if isinstance(value, list | tuple) else change(value)
