"""Which SUMO is in use: the wheel's, whatever SUMO_HOME says, or a build that the user names."""

import importlib.util
import os
import sys
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

from sumo_vanet.common.errors import InstallationError

OWN_SUMO = "SUMO_VANET_SUMO"
#: The releases that the tests pass on, as in pyproject.toml.
OLDEST, NEWEST = "1.27.1", "1.28.0"

_PACKAGES = ("eclipse-sumo", "libsumo", "sumo-data", "sumolib", "traci")
_ENDING = ".exe" if sys.platform == "win32" else ""


def uses_own_build() -> bool:
    """Say if the user named a SUMO. libsumo is then another SUMO than theirs, and must not be used."""
    return bool(os.environ.get(OWN_SUMO))


def program_path(name: str) -> Path:
    path = _programs() / f"{name}{_ENDING}"
    if not path.exists():
        remedy = (
            f"Build it too, or unset {OWN_SUMO}."
            if uses_own_build()
            else f"Run: pip install --force-reinstall --no-deps eclipse-sumo=={_advised_release()}"
        )
        raise InstallationError(f"{path} is missing. {remedy}")
    return path


def sumo_home() -> Path:
    """Return the folder that holds SUMO's `data`. A build without one borrows the wheel's."""
    root = _programs().parent
    for home in (root, root / "share" / "sumo", _wheel()):
        if home and (home / "data" / "typemap").is_dir():
            return home
    raise InstallationError(f"SUMO's folder data/typemap is neither in {root} nor in its share/sumo.")


def sumo_file(name: str) -> Path:
    """Return a file that ships with SUMO, such as one in `tools/game`, which not every build installs."""
    paths = [home / name for home in (sumo_home(), _wheel()) if home]
    return next(filter(Path.exists, paths), paths[0])


def release_of(version: str) -> tuple[int, ...]:
    return tuple(int(part) for part in version.split(".")[:3] if part.isdecimal())


@cache
def package_versions() -> dict[str, str]:
    """Return those of SUMO's Python packages that are installed."""
    versions = {}
    for name in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


def require_one_release() -> None:
    """pip lets SUMO's packages differ. libsumo then fails to load, or drives otherwise than `sumo` does."""
    versions = package_versions()
    if len({release_of(version) for version in versions.values()}) > 1:
        raise InstallationError(
            "SUMO's packages are of different releases: "
            f"{', '.join(f'{name} {version}' for name, version in versions.items())}. "
            f"Run: pip install {' '.join(f'{name}=={_advised_release()}' for name in versions)}"
        )


def _advised_release() -> str:
    """That of the programs, since it is known to have wheels for this machine."""
    return max(package_versions().get("eclipse-sumo", NEWEST), OLDEST, key=release_of)


def _wheel() -> Path | None:
    # Importing `sumo` would change this process's environment.
    spec = importlib.util.find_spec("sumo")
    home = Path(spec.origin).parent if spec and spec.origin else None
    return home if home and (home / "bin").is_dir() else None


def _programs() -> Path:
    if uses_own_build():
        named = Path(os.environ[OWN_SUMO]).expanduser().absolute()
        for folder in [named.resolve().parent] if named.is_file() else [named / "bin", named]:
            if (folder / f"sumo{_ENDING}").is_file():
                return folder
        raise InstallationError(
            f"{OWN_SUMO} is {named}, but the program sumo is neither there nor in its bin. "
            "Name SUMO's folder, or unset it."
        )
    if not (wheel := _wheel()):
        raise InstallationError(
            f"SUMO's programs are not installed. Run: pip install eclipse-sumo=={_advised_release()}. "
            f"If this machine has no such wheel, install SUMO yourself and set {OWN_SUMO} to its folder."
        )
    require_one_release()
    return wheel / "bin"
