"""Where the cache is: in the user's own cache folder or, if that is read-only or full, in a temporary one."""

import atexit
import os
import shutil
import stat
import sys
import tempfile
import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path

import platformdirs

from sumo_vanet.common.errors import InstallationError
from sumo_vanet.common.progress import log

CACHE_VARIABLE = "SUMO_VANET_CACHE"

# About what importing a large city needs. More would give up on disks that serve a town well.
_ROOM = 200 * 2**20
# A quota shows only when something is written, and some file systems keep a few bytes outside of it.
_PROBE_BYTES = 2**14


def write_fault(folder: Path) -> str | None:
    """Try to write in an existing folder, and return the system's reason if that fails.

    `os.access` knows nothing of full disks, quotas or Windows' permissions.
    """
    probe = folder / f".{uuid.uuid4().hex[:12]}"
    try:
        probe.write_bytes(bytes(_PROBE_BYTES))
    except OSError as error:
        return (error.strerror or str(error)).lower()
    finally:
        with suppress(OSError):
            probe.unlink()
    return None


def wanted_cache() -> Path | None:
    """Return the folder that the user named, or else the system's. A user without a home has none."""
    with suppress(RuntimeError, KeyError):
        if named := os.environ.get(CACHE_VARIABLE):
            return Path(named).expanduser().absolute()
        if (usual := Path(platformdirs.user_cache_dir("sumo-vanet"))).is_absolute():
            return usual
    return None


def cache_folder() -> Path:
    """Return a folder that can be written to, for what is slow to make. It is always safe to delete."""
    wanted = wanted_cache()
    fault = _fault(wanted) if wanted else "there is no home folder"
    if wanted and not fault and _free(wanted) >= _ROOM:
        return wanted
    try:
        spare = _private_folder()
    except OSError as error:
        if wanted and not fault:
            return wanted
        raise InstallationError(
            f"Neither the cache ({fault}) nor a temporary folder ({error}) can be written to. "
            f"Point {CACHE_VARIABLE} and TMPDIR at folders that can."
        ) from None
    if wanted and not fault and _free(wanted) >= _free(spare):
        return wanted
    _tell_once(wanted, fault or "its disk is nearly full", spare)
    return spare


def cache_entry(kind: str, name: str) -> Path:
    """Return where an entry is or should go. A cache that cannot be written to is still read."""
    wanted, writable = wanted_cache(), cache_folder()
    stored = wanted and wanted != writable and os.access(wanted / kind / name, os.R_OK)
    return (wanted if wanted and stored else writable) / kind / name


def _fault(folder: Path) -> str | None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        return (error.strerror or str(error)).lower()
    return write_fault(folder)


def _free(folder: Path) -> int:
    try:
        usage = shutil.disk_usage(folder)
    except OSError:
        return _ROOM
    # Some network file systems report no size at all.
    return usage.free if usage.total else _ROOM


def _private_folder() -> Path:
    """The cache holds pickles and machine code, so no one else may be able to write there."""
    parent = Path(tempfile.gettempdir())
    if sys.platform == "win32":
        # Each user has a temporary folder of their own.
        folder = parent / "sumo-vanet"
        folder.mkdir(0o700, exist_ok=True)
        return folder
    folder = parent / f"sumo-vanet-{os.geteuid()}"
    with suppress(FileExistsError):
        folder.mkdir(0o700)
    status = folder.lstat()
    is_private = stat.S_ISDIR(status.st_mode) and status.st_uid == os.geteuid() and not status.st_mode & 0o077
    return folder if is_private and not write_fault(folder) else _folder_of_this_process(parent)


@cache
def _folder_of_this_process(parent: Path) -> Path:
    folder = tempfile.mkdtemp(prefix="sumo-vanet-", dir=parent)
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


@cache
def _tell_once(wanted: Path | None, fault: str, spare: Path) -> None:
    log.warning(
        "The cache%s cannot be used (%s), so the temporary %s is. Point %s at a folder to keep it in.",
        *(f" {wanted}" if wanted else "", fault, spare, CACHE_VARIABLE),
    )
