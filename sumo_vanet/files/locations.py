"""Where files go when the user does not say, and the checks on where the user does say."""

import os
import re
from collections.abc import Iterable
from datetime import datetime
from itertools import count
from pathlib import Path

import platformdirs

from sumo_vanet.common.errors import InputError


def cache_folder() -> Path:
    """Return the folder for downloads and imported networks. It is always safe to delete."""
    return Path(os.environ.get("SUMO_VANET_CACHE") or platformdirs.user_cache_dir("sumo-vanet"))


def safe_name(name: str) -> str:
    """Return `name` without the characters that paths or SUMO's file lists treat specially."""
    return re.sub(r"[^\w.+-]+", "_", name, flags=re.ASCII).strip("._") or "unnamed"


def unused_folder(name: str) -> Path:
    """Return a path under `runs/` that nothing occupies."""
    stem = f"{safe_name(name)}-{datetime.now():%Y%m%d-%H%M%S}"
    candidates = (Path("runs", stem + (f"-{attempt}" if attempt > 1 else "")) for attempt in count(1))
    return next(path for path in candidates if not path.exists())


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
    ancestor = next(parent for parent in path.absolute().parents if parent.exists())
    if not ancestor.is_dir():
        raise InputError(f"{ancestor}: this is a file, so nothing can go inside it. Choose another --out.")
    if not os.access(ancestor, os.W_OK):
        raise InputError(f"{ancestor}: no permission to write here. Choose another --out.")


def require_free(outputs: Iterable[Path], *, overwrite: bool, inputs: Iterable[Path] = ()) -> None:
    """Refuse to replace an input at all, or an earlier result unasked."""
    protected = {path.resolve() for path in inputs}
    for path in outputs:
        require_writable(path)
        if path.resolve() in protected:
            raise InputError(f"{path}: this is an input, and is never written to. Choose another --out.")
        if path.exists() and not overwrite:
            raise InputError(f"{path} already exists. Choose another --out, or pass --overwrite.")
