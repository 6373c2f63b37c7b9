"""`doctor`."""

import importlib
import os
import sys
import tempfile
from collections.abc import Callable
from importlib import metadata
from pathlib import Path

from sumo_vanet.commands.shared.outcome import Outcome
from sumo_vanet.common.cache_location import CACHE_VARIABLE, cache_folder, wanted_cache
from sumo_vanet.common.errors import InstallationError, SumoVanetError
from sumo_vanet.common.progress import SILENT, Progress
from sumo_vanet.toolchain import installation
from sumo_vanet.toolchain.programs import run_program, sumo_version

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
        "SUMO's packages": _sumo_packages,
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
    found = f"{versions[0]} in {installation.program_path('sumo').parent}"
    oldest, newest, release = (
        installation.release_of(version)
        for version in (installation.OLDEST, installation.NEWEST, sumo_version())
    )
    if release < oldest or release[:2] > newest[:2]:
        raise _AdviceError(f"{found}. Only {installation.OLDEST} to {installation.NEWEST} are tested.")
    return found


def _sumo_home() -> str:
    value = os.environ.get("SUMO_HOME")
    if value and not installation.uses_own_build() and Path(value) != installation.sumo_home():
        raise _AdviceError(
            f"It is set to {value}. sumo-vanet ignores it, and uses its own SUMO. "
            f"To use that one, name it in {installation.OWN_SUMO}."
        )
    return "not needed"


def _sumo_packages() -> str:
    if not installation.uses_own_build():
        installation.require_one_release()
    return ", ".join(f"{name} {version}" for name, version in installation.package_versions().items())


def _arrow() -> str:
    return f"pyarrow {metadata.version('pyarrow')} cannot clash with libsumo, which has a process of its own"


def _cache() -> str:
    folder = cache_folder()
    if folder != wanted_cache():
        # Commands work either way, but a folder that the user chose should be the one in use.
        raise (InstallationError if os.environ.get(CACHE_VARIABLE) else _AdviceError)(
            f"Only the temporary {folder} can be used. "
            f"Point {CACHE_VARIABLE} at a folder with room that you can write to."
        )
    return str(folder)


def _simulation(backend: str) -> str:
    from sumo_vanet.commands.survey import survey
    from sumo_vanet.simulation.launch import Launch

    if backend == "libsumo" and installation.uses_own_build():
        raise _AdviceError(f"Not used, since {installation.OWN_SUMO} names a SUMO.")
    with tempfile.TemporaryDirectory() as scratch:
        traffic = survey("grid", duration=30, launch=Launch(backend), out=scratch).values["traffic"]
    return f"{traffic['inserted']} vehicles drove on the grid"


def _display() -> str:
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        raise _AdviceError("DISPLAY is not set, so only headless runs work. xvfb-run gives a virtual one.")
    try:
        return run_program("sumo-gui", ["--version"], subject="The SUMO installation").splitlines()[0]
    except SumoVanetError as error:
        if installation.uses_own_build():
            raise _AdviceError(f"Only headless runs work. {error}") from None
        raise
