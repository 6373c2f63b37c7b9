"""A scenario together with its files, for a worker that does not share this disk."""

import hashlib
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from sumo_vanet.common.progress import SILENT
from sumo_vanet.files.locations import require_file
from sumo_vanet.inputs.landmarks import buildings_path, landmarks_path
from sumo_vanet.inputs.sumocfg import SumoConfig
from sumo_vanet.prepare.setup import set_up
from sumo_vanet.prepare.staging import Stage, write_sumocfg
from sumo_vanet.scenario.schema import Scenario

_INSIDE = "luggage:"


@dataclass(frozen=True)
class Luggage:
    """In `values`, a file is `luggage:` and its name among the `files`."""

    values: Mapping[str, Any]
    files: Mapping[str, bytes]

    @property
    def fingerprint(self) -> str:
        """Networks carry the time of their import, so they count by the recipe and map behind them."""
        digest = hashlib.sha256(repr(self.values).encode())
        for name, content in sorted(self.files.items()):
            digest.update(name.encode() + content.rpartition(b"-->\n\n<net ")[2])
        return digest.hexdigest()[:16]

    @contextmanager
    def unpacked(self) -> Iterator[tuple[Scenario, Path]]:
        """Yield the scenario, and a place for its results. Both are gone afterwards."""
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch, "files")
            (folder / "output").mkdir(parents=True)
            for name, content in self.files.items():
                (folder / name).parent.mkdir(exist_ok=True)
                (folder / name).write_bytes(content)

            def placed(value: Any) -> Any:
                inside = isinstance(value, str) and value.startswith(_INSIDE)
                return str(folder / value.removeprefix(_INSIDE)) if inside else value

            yield Scenario.model_validate(_mapped(self.values, placed)), Path(scratch, "run")


class Packer:
    """Keeps one copy of each content, however many scenarios hold it."""

    def __init__(self) -> None:
        self._contents: dict[bytes, bytes] = {}

    def pack(self, scenario: Scenario, *, deploys: bool) -> Luggage:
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

            def carried(value: Any) -> Any:
                path, name = value, ""
                if isinstance(value, str) and ".py:" in value:
                    path, name = Path(value.rpartition(":")[0]), f":{value.rpartition(':')[2]}"
                if not isinstance(path, Path):
                    return value
                require_file(path, "input")
                return f"{_INSIDE}{stage.copy(path.absolute()).relative_to(scratch).as_posix()}{name}"

            values = _mapped(values, carried)
            contents = {
                PurePosixPath(*path.relative_to(scratch).parts): path.read_bytes()
                for path in stage.folder.rglob("*")
                if path.is_file()
            }
        return Luggage(
            values,
            {str(name): self._contents.setdefault(content, content) for name, content in contents.items()},
        )


def _mapped(value: Any, change: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _mapped(item, change) for key, item in value.items()}
    return [_mapped(item, change) for item in value] if isinstance(value, list | tuple) else change(value)
