"""The options that this SUMO accepts, asked of SUMO itself."""

import os
from dataclasses import dataclass
from functools import cache
from xml.etree import ElementTree

from sumo_vanet.toolchain.installation import OWN_SUMO
from sumo_vanet.toolchain.programs import run_program

# SUMO's template marks which options are files, but not which way they go.
_INPUT_FILES = frozenset(
    {
        "additional-files",
        "alternative-net-file",
        "astar.all-distances",
        "astar.landmark-distances",
        "device.fcd-replay.file",  # its name before SUMO 1.28
        "device.fcd-replay.files",
        "device.ssm.filter-edges.input-file",
        "edgedata-files",
        "fcd-output.filter-edges.input-file",
        "gui-settings-file",
        "load-state",
        "net-file",
        "phemlight-path",
        "route-files",
        "selection-file",
        "weight-files",
    }
)
_SWITCHES = ("true", "false", "1", "0", "yes", "no", "on", "off", "t", "f", "x", "-")
_OUTPUTS_TYPED_AS_TEXT = frozenset({"device.ssm.file", "device.toc.file"})


@dataclass(frozen=True)
class Option:
    name: str
    default: str
    reads_files: bool
    writes_files: bool
    kind: str = ""

    def can_take(self, value: str) -> bool:
        """SUMO goes on with the default after a number or a switch that it cannot read."""
        if self.kind == "BOOL":
            return value.lower() in _SWITCHES
        try:
            {"INT": int, "FLOAT": float}.get(self.kind, str)(value)
        except ValueError:
            return False
        return True


def sumo_options() -> dict[str, Option]:
    """Return every option of `sumo` and `sumo-gui`, under its name and under each synonym."""
    return _options_of(os.environ.get(OWN_SUMO))


@cache
def _options_of(_build: str | None) -> dict[str, Option]:
    template = run_program("sumo", ["--save-template", "-"], subject="The SUMO installation")
    options = {}
    for node in ElementTree.fromstring(template).iterfind("*/*"):
        reads = node.tag in _INPUT_FILES
        writes = (node.get("type") == "FILE" and not reads) or node.tag in _OUTPUTS_TYPED_AS_TEXT
        option = Option(node.tag, node.get("value", ""), reads, writes, node.get("type", ""))
        options.update(dict.fromkeys([node.tag, *node.get("synonymes", "").split()], option))
    return options
