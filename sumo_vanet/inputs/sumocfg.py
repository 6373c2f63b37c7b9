"""Reading a SUMO configuration, and checking it against the installed SUMO."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote

from sumo_vanet.common.errors import InputError, list_some, suggest
from sumo_vanet.common.progress import log
from sumo_vanet.files.xml import read_tree
from sumo_vanet.toolchain.options import sumo_options


@dataclass(frozen=True)
class SumoConfig:
    """SUMO's options under their full names. Those that name input files are kept apart, as paths."""

    options: Mapping[str, str] = field(default_factory=dict)
    inputs: Mapping[str, tuple[Path, ...]] = field(default_factory=dict)

    @property
    def step_length(self) -> float:
        return self.time("step-length") or 1.0

    def flag(self, name: str) -> bool:
        """Say whether an option is on, in any of SUMO's spellings."""
        return self.options.get(name, "").lower() in ("true", "1", "yes", "on", "x", "t")

    def time(self, name: str) -> float | None:
        return parse_time(self.options[name], f"SUMO's option '{name}'") if name in self.options else None


def parse_time(text: str, what: str) -> float:
    """Return the seconds in SUMO's `25200`, `7:00:00` or `1:07:00:00`."""
    try:
        parts = reversed(text.split(":"))
        return sum(float(part) * unit for part, unit in zip(parts, (1, 60, 3600, 86_400), strict=False))
    except ValueError:
        raise InputError(f"{what} must be a time in seconds, not '{text}'.") from None


def read_sumocfg(path: Path, *, without: str = "") -> SumoConfig:
    """Read a `.sumocfg`, leaving out the option `without`."""
    values = {}
    for node in read_tree(path, "SUMO configuration").iter():
        value = node.get("value", node.get("v", "" if len(node) else (node.text or "").strip()))
        if value and node.tag != without:
            values[node.tag] = re.sub(r"\$\{(\w+)\}", lambda name: os.environ.get(name[1], ""), value)
    return check_options(values, path.parent, f"{path}: this configuration is stale")


def check_options(values: Mapping[str, str], folder: Path, complaint: str) -> SumoConfig:
    """Report every unknown option and missing input at once. Relative paths start at `folder`."""
    known = sumo_options()
    options, inputs, faults = {}, {}, []
    for name, value in values.items():
        if name not in known:
            hint = suggest(name, known)
            faults.append(
                f"SUMO has no option '{name}'. " + (hint if hint.startswith("Did") else "Remove it.")
            )
        elif known[name].reads_files:
            inputs[known[name].name] = _paths(value, folder)
        else:
            options[known[name].name] = value
            if value and "${" not in value and not known[name].can_take(value):
                log.warning("SUMO cannot read '%s' for its option '%s', and uses the default.", value, name)
    missing = [path.name for paths in inputs.values() for path in paths if not path.exists()]
    if missing:
        faults.insert(0, f"It names files that do not exist: {list_some(missing)}. Correct their paths.")
    if faults:
        raise InputError(f"{complaint}. {' '.join(faults)}")
    return SumoConfig(options, inputs)


def _paths(value: str, folder: Path) -> tuple[Path, ...]:
    paths = []
    for name in filter(None, (part.strip() for part in value.split(","))):
        spellings = [[name], [unquote(name)], [name.replace("\\", "/")]]
        if len(name.split()) > 1 and all("." in part for part in name.split()):
            # Old configurations separate files with spaces.
            spellings.append(name.split())
        found = (names for names in spellings if all((folder / part).exists() for part in names))
        paths += [(folder / part).absolute() for part in next(found, spellings[-1])]
    return tuple(paths)
