"""Where files go when the user does not say, and the checks on where the user does say."""

import os
import re
from collections.abc import Iterable
from datetime import datetime
from itertools import count
from pathlib import Path

from sumo_vanet.common.cache_location import cache_entry as cache_entry
from sumo_vanet.common.cache_location import cache_folder as cache_folder
from sumo_vanet.common.cache_location import write_fault
from sumo_vanet.common.errors import InputError

# Windows takes these for devices, whatever ending follows. SUMO does so with the last three everywhere.
_DEVICE = re.compile(r"(con|prn|aux|com\d|lpt\d|nul|stdout|stderr|-)(\.|$)", re.IGNORECASE)
# Systems allow 255 bytes, and numbers and dates are still to be added.
_LONGEST_NAME = 120


def safe_name(name: str) -> str:
    """Return a name like `name`, with its ending, that means nothing special to any system or to SUMO."""
    plain = re.sub(r"[^\w.+-]+", "_", name, flags=re.ASCII)[-_LONGEST_NAME:].strip("._") or "unnamed"
    return f"_{plain}" if _DEVICE.match(plain) else plain


def unused_folder(name: str) -> Path:
    """Return a path under `runs/` that nothing occupies."""
    stem = f"{safe_name(name)}-{datetime.now():%Y%m%d-%H%M%S}"
    candidates = (Path("runs", stem + (f"-{attempt}" if attempt > 1 else "")) for attempt in count(1))
    return next(path for path in candidates if not os.access(path, os.F_OK))


def require_file(path: Path, what: str) -> None:
    """Refuse a `path` that is not a readable file with something in it."""
    if path.is_dir():
        raise InputError(f"{path}: this is a folder, but the {what} must be a file.")
    if not path.exists():
        raise InputError(f"{path}: no such {what} file. Check the path.")
    if not os.access(path, os.R_OK):
        raise InputError(f"{path}: no permission to read this {what} file.")
    if path.is_file() and path.stat().st_size == 0:
        raise InputError(f"{path}: the {what} file is empty. Save or download it again.")


def require_writable(path: Path) -> None:
    """Refuse an output whose folder cannot be made or written to."""
    # Path.exists raises where a folder may not be entered.
    ancestor = next((parent for parent in path.absolute().parents if os.access(parent, os.F_OK)), None)
    if ancestor is None:
        raise InputError(f"{path}: there is no such drive. Choose another --out.")
    if not ancestor.is_dir():
        raise InputError(f"{ancestor}: this is a file, so nothing can go inside it. Choose another --out.")
    if fault := write_fault(ancestor):
        cause = "no permission to write here" if "permission" in fault else f"cannot write here: {fault}"
        raise InputError(f"{ancestor}: {cause}. Choose another --out.")


def require_free(outputs: Iterable[Path], *, overwrite: bool, inputs: Iterable[Path] = ()) -> None:
    """Refuse to replace an input at all, or an earlier result unasked."""
    protected = {path.resolve() for path in inputs}
    for path in outputs:
        require_writable(path)
        if path.resolve() in protected:
            raise InputError(f"{path}: this is an input, and is never written to. Choose another --out.")
        if path.exists() and not overwrite:
            raise InputError(f"{path} already exists. Choose another --out, or pass --overwrite.")
