"""`doctor`."""

import importlib
import os
import sys
import tempfile
from collections.abc import Callable
from importlib import metadata
from pathlib import Path

from sumo_vanet.commands.shared.outcome import Outcome
from sumo_vanet.common.errors import InstallationError
from sumo_vanet.common.progress import SILENT, Progress
from sumo_vanet.files.locations import cache_folder
from sumo_vanet.toolchain.programs import run_program, sumo_home

_PACKAGES = (
    "numpy",
    "scipy",
    "shapely",
    "pyproj",
    "numba",
    "osmium",
    "osmnx",
    "geopandas",
    "highspy",
    "plotly",
    "pyarrow",
)
_ARROW_OF_LIBSUMO = "23.0."


class _AdviceError(Exception):
    """Worth knowing, but headless runs work."""


def doctor(*, precompile: bool = False, progress: Progress = SILENT) -> Outcome:
    """Check the installation. Each check is `ok`, a `note`, or `failed` with its remedy.

    With `precompile`, the default scenario's optimisers are compiled first, so that its first run is quick.
    """
    if precompile:
        from sumo_vanet.commands.shared.precompile import compile_kernels

        compile_kernels(progress)
    checks: dict[str, Callable[[], str]] = {
        "Python": lambda: sys.version.split()[0],
        "Python packages": _packages,
        "SUMO's programs": _programs,
        "SUMO_HOME": _sumo_home,
        "pyarrow and libsumo": _arrow,
        "Cache": _cache,
        "Simulation through libsumo": lambda: _simulation("libsumo"),
        "Simulation through traci": lambda: _simulation("traci"),
        "Display for --gui": _display,
    }
    results = []
    for name, check in checks.items():
        try:
            status, detail = "ok", check()
        except _AdviceError as advice:
            status, detail = "note", str(advice)
        except Exception as error:
            # Whatever is broken, the other checks should still be heard.
            status, detail = "failed", str(error) or repr(error)
        results.append({"check": name, "status": status, "detail": detail})
    return Outcome({"ok": all(result["status"] != "failed" for result in results), "checks": results})


def _packages() -> str:
    for name in _PACKAGES:
        try:
            importlib.import_module(name)
        except ImportError as error:
            raise InstallationError(
                f"{name} cannot be imported ({error}). Install sumo-vanet again."
            ) from None
    return ", ".join(f"{name} {metadata.version(name)}" for name in _PACKAGES)


def _programs() -> str:
    names = ("sumo", "netconvert", "netgenerate", "duarouter")
    versions = [
        run_program(name, ["--version"], subject="The SUMO installation").splitlines()[0] for name in names
    ]
    return f"{versions[0]} in {sumo_home()}"


def _sumo_home() -> str:
    value = os.environ.get("SUMO_HOME")
    if value and Path(value) != sumo_home():
        raise _AdviceError(f"It is set to {value}. sumo-vanet ignores it, and uses its own SUMO.")
    return "not needed"


def _arrow() -> str:
    version = metadata.version("pyarrow")
    if not version.startswith(_ARROW_OF_LIBSUMO):
        raise _AdviceError(
            f"pyarrow {version} can clash with libsumo. Run: pip install 'pyarrow=={_ARROW_OF_LIBSUMO}*'"
        )
    return f"both use Arrow {_ARROW_OF_LIBSUMO[:-1]}"


def _cache() -> str:
    try:
        cache_folder().mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=cache_folder()).close()
    except OSError as error:
        raise InstallationError(
            f"{error}. Point SUMO_VANET_CACHE at a folder that you can write to."
        ) from None
    return str(cache_folder())


def _simulation(backend: str) -> str:
    from sumo_vanet.commands.survey import survey
    from sumo_vanet.simulation.session import Launch

    with tempfile.TemporaryDirectory() as scratch:
        traffic = survey("grid", duration=30, launch=Launch(backend), out=scratch).values["traffic"]
    return f"{traffic['inserted']} vehicles drove on the grid"


def _display() -> str:
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        raise _AdviceError("DISPLAY is not set, so only headless runs work. xvfb-run gives a virtual one.")
    return run_program("sumo-gui", ["--version"], subject="The SUMO installation").splitlines()[0]
