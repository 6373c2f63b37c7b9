"""Finding and running the programs in the eclipse-sumo wheel, whatever SUMO_HOME says."""

import importlib.util
import os
import re
import subprocess
from collections.abc import Sequence
from pathlib import Path

from sumo_vanet.common.errors import InputError, InstallationError

_DEBIAN_PACKAGES = {
    "libX11": "libx11-6",
    "libXext": "libxext6",
    "libXrender": "libxrender1",
    "libGL": "libgl1",
    "libatomic": "libatomic1",
}


def sumo_home() -> Path:
    # Importing `sumo` would change this process's environment.
    spec = importlib.util.find_spec("sumo")
    home = Path(spec.origin).parent if spec and spec.origin else None
    if home is None or not (home / "bin").is_dir():
        raise InstallationError("SUMO's programs are not installed. Run: pip install eclipse-sumo==1.28.0")
    return home


def program_path(name: str) -> Path:
    path = sumo_home() / "bin" / (f"{name}.exe" if os.name == "nt" else name)
    if not path.exists():
        raise InstallationError(f"{path} is missing. Run: pip install --force-reinstall eclipse-sumo==1.28.0")
    return path


def sumo_variables() -> dict[str, str]:
    """Return the environment variables through which SUMO finds its own data."""
    projections = str(sumo_home() / "data" / "proj")
    return {"SUMO_HOME": str(sumo_home()), "PROJ_DATA": projections, "PROJ_LIB": projections}


def child_environment() -> dict[str, str]:
    return {**os.environ, **sumo_variables()}


def raise_if_library_missing(message: str) -> None:
    """Turn the dynamic loader's complaint into the name of the package to install."""
    found = re.search(r"(lib[\w+-]+)\.so[\w.]*: cannot open shared object file", message)
    if found:
        package = _DEBIAN_PACKAGES.get(found[1])
        raise InstallationError(
            f"SUMO needs the system library {found[1]}"
            + (f" (package {package})" if package else "")
            + f". On Debian or Ubuntu run: sudo apt-get install {' '.join(_DEBIAN_PACKAGES.values())}"
        )


def error_text(output: str) -> str:
    """Return the first errors in what a SUMO program printed."""
    start = output.find("Error:")
    lines = output[start:].splitlines() if start >= 0 else []
    kept = [line.strip() for line in lines if line.strip() and not line.startswith(("Quitting", "Warning"))]
    return " ".join(list(dict.fromkeys(kept))[:4])


def run_program(name: str, arguments: Sequence[str], *, subject: str, folder: Path | None = None) -> str:
    """Run a program in `folder` and return its standard output. A failure is blamed on `subject`."""
    finished = subprocess.run(
        [str(program_path(name)), *arguments],
        cwd=folder,
        env=child_environment(),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    )
    if finished.returncode:
        raise_if_library_missing(finished.stderr)
        cause = error_text(finished.stderr) or f"it ended with code {finished.returncode}."
        raise InputError(f"{subject}: {name} failed. {cause}")
    return finished.stdout
