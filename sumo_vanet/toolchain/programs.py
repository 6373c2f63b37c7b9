"""Running SUMO's programs."""

import os
import re
import subprocess
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path

from sumo_vanet.common.errors import InputError, InstallationError, SimulationError
from sumo_vanet.toolchain.installation import package_versions, uses_own_build
from sumo_vanet.toolchain.installation import program_path as program_path
from sumo_vanet.toolchain.installation import sumo_home as sumo_home

_DEBIAN_PACKAGES = {
    "libX11": "libx11-6",
    "libXext": "libxext6",
    "libXrender": "libxrender1",
    "libGL": "libgl1",
    "libatomic": "libatomic1",
}


def sumo_version() -> str:
    """Return the release of the SUMO in use, such as 1.28.0."""
    if not uses_own_build() and "eclipse-sumo" in package_versions():
        return package_versions()["eclipse-sumo"]
    return _version_of(program_path("sumo"))


@cache
def _version_of(program: Path) -> str:
    printed = run_program(program.stem, ["--version"], subject="The SUMO installation")
    # A build between two releases says v1_27_1+0123-abcdef.
    if not (found := re.search(r"SUMO.* v?(\d+[._]\d+[._]\d+\S*)", printed)):
        raise InstallationError(f"{program} does not say which version of SUMO it is.")
    return found[1].replace("_", ".")


def sumo_identity() -> str:
    """Return what tells one SUMO from another, for the key of any cached result that it had a part in."""
    if not uses_own_build():
        return sumo_version()
    # Whoever works on SUMO itself builds it again under the same version.
    programs = map(program_path, ("sumo", "netconvert", "duarouter"))
    return repr([(str(path), path.stat().st_size, path.stat().st_mtime_ns) for path in programs])


def sumo_variables() -> dict[str, str]:
    """Return the environment variables through which SUMO finds its own data."""
    home = _plainly_named(sumo_home())
    projections = home / "data" / "proj"
    # A build of the user's own may rely on the system's PROJ.
    names = ("PROJ_DATA", "PROJ_LIB") if projections.is_dir() else ()
    return {"SUMO_HOME": str(home), **dict.fromkeys(names, str(projections))}


@cache
def _link_to(home: Path) -> tuple[Path, object]:
    """The link lasts as long as the second value does."""
    from sumo_vanet.files.plain_paths import plain_scratch

    scratch = plain_scratch()
    link = Path(scratch.name, "sumo")
    with suppress(OSError):
        link.symlink_to(home, target_is_directory=True)
    return link, scratch


def _plainly_named(home: Path) -> Path:
    """netconvert splits SUMO_HOME at commas and reads it by the locale. PROJ splits its own at colons."""
    is_plain = re.fullmatch(r"[\w .@+()-]*", "".join(home.parts[1:]), re.ASCII)
    return home if is_plain or not _link_to(home)[0].exists() else _link_to(home)[0]


def child_environment(folder: Path | None = None) -> dict[str, str]:
    """Return the environment for a SUMO program that is to work in `folder`."""
    # Its XML parser decodes the working folder's name by the locale, and only C's accepts any bytes.
    is_undecodable = folder is not None and re.search("[\udc80-\udcff]", str(folder.resolve()))
    return {**os.environ, **sumo_variables(), **({"LC_ALL": "C"} if is_undecodable else {})}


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


def run_program(
    name: str,
    arguments: Sequence[str],
    *,
    subject: str,
    folder: Path | None = None,
    meanwhile: Callable[[], None] = lambda: None,
) -> str:
    """Run a program in `folder` and return its standard output. A failure is blamed on `subject`.

    Name files relative to `folder`. SUMO splits a name at commas, expands `~` and `${...}` in it, and takes
    an output with a colon for a network address.
    """
    with subprocess.Popen(
        [str(program_path(name)), *arguments],
        cwd=folder,
        env=child_environment(folder),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        errors="replace",
    ) as process:
        try:
            printed, complaints = _output_of(process, meanwhile)
        except BaseException:
            process.kill()
            process.wait()
            raise
    if process.returncode:
        from sumo_vanet.common.children import how_it_ended

        raise_if_library_missing(complaints)
        cause = error_text(complaints) or f"It {how_it_ended(process.returncode)}."
        raise InputError(f"{subject}: {name} failed. {cause}")
    # It then closes its outputs as if they were whole, and reports success.
    if "Interrupt signal received" in printed:
        raise SimulationError(f"{subject}: {name} was told to stop before it had finished.")
    return printed


def _output_of(process: subprocess.Popen[str], meanwhile: Callable[[], None]) -> tuple[str, str]:
    from sumo_vanet.common.interrupts import POLL_SECONDS

    while True:
        with suppress(subprocess.TimeoutExpired):
            return process.communicate(timeout=POLL_SECONDS)
        meanwhile()
