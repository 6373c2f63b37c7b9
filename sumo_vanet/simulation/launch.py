"""How SUMO is started."""

import re
from dataclasses import dataclass
from pathlib import Path

from sumo_vanet.common.errors import InputError, require_choice
from sumo_vanet.simulation.view import require_display
from sumo_vanet.toolchain.installation import OWN_SUMO, uses_own_build

BACKENDS = ("libsumo", "traci")

# SUMO splits or expands a file's name at these.
_SPECIAL = set(",;%$:~")


@dataclass(frozen=True)
class Launch:
    """How to start SUMO. `delay` is the window's pause after each step, in milliseconds."""

    backend: str | None = None
    gui: bool = False
    delay: float = 20.0

    def __post_init__(self) -> None:
        if self.backend is not None:
            require_choice("backend", self.backend, BACKENDS)
        if self.gui and self.backend == "libsumo":
            raise InputError("--gui works through the backend 'traci'. Leave out --backend.")
        if self.backend == "libsumo" and uses_own_build():
            raise InputError(
                f"{OWN_SUMO} names a SUMO, which only the backend 'traci' can drive. Leave out --backend."
            )
        if not self.delay >= 0:
            raise InputError(f"--delay must be at least 0 ms, not {self.delay:g}.")
        if self.gui:
            require_display()

    @property
    def backend_name(self) -> str:
        return self.backend or ("traci" if self.gui or uses_own_build() else "libsumo")

    def arguments(self, config: Path) -> list[str]:
        """Return SUMO's arguments, for a start in the folder of `config`.

        The whole path tells in a list of processes whose SUMO this is, so it is given where SUMO can read it.
        """
        whole = str(config.absolute())
        name = whole if whole.isascii() and whole.isprintable() and not _SPECIAL & {*whole} else config.name
        if re.search("[\udc80-\udcff]", str(config.resolve())):
            # SUMO's XML parser cannot spell a working folder whose name is no valid text, as Linux allows.
            name = f"/proc/self/cwd/{config.name}"
        window = ["--start", "--quit-on-end", "--delay", str(self.delay), "--window-size", "1280,900"]
        quiet = ["--no-warnings", "--no-step-log", "--verbose", "false"]
        return ["--configuration-file", name, *quiet, *(window if self.gui else [])]
