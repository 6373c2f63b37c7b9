"""Writing files so that a reader sees the old file or the whole new one, never a part."""

import atexit
import errno
import json
import math
import shutil
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

# With the mark before them, so many characters fit in any system's 255 bytes.
_NAME_KEPT = 50
_NO_ROOM = errno.ENOSPC, errno.EDQUOT, errno.EFBIG

_unfinished: set[Path] = set()


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a path to write to, which becomes `path` if the block succeeds. It must be closed by then."""
    path.parent.mkdir(parents=True, exist_ok=True)
    # The name keeps its ending, because SUMO's programs choose the format by it. A process id would not
    # tell threads apart, nor the machines that share a disk.
    unfinished = path.with_name(f".{uuid.uuid4().hex[:8]}.{path.name[-_NAME_KEPT:]}")
    _unfinished.add(unfinished)
    try:
        yield unfinished
        unfinished.replace(path)
    except OSError as error:
        # Name the file that the user knows. A full disk names none by itself.
        if error.filename == str(unfinished) or (error.errno in _NO_ROOM and not error.filename):
            raise OSError(error.errno, error.strerror, str(path)) from None
        raise
    finally:
        _remove(unfinished)


def _remove(unfinished: Path) -> None:
    # On Windows a file that is still open stays, which must not hide why the block failed.
    with suppress(OSError):
        unfinished.unlink()
    _unfinished.discard(unfinished)


@atexit.register
def _remove_what_threads_left() -> None:
    for unfinished in _unfinished.copy():
        _remove(unfinished)


def write_text(path: Path, text: str) -> None:
    with atomic_path(path) as unfinished:
        # A file's name, which a text may quote, need not be valid in any encoding.
        unfinished.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")


def copy_file(source: Path, target: Path) -> None:
    with atomic_path(target) as unfinished:
        shutil.copyfile(source, unfinished)


def to_plain(value: Any) -> Any:
    """Return `value` in JSON's own types. NaN and infinity, which JSON lacks, become None."""
    if isinstance(value, str | int):
        return value
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {str(key): to_plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_plain(item) for item in value]
    return str(value) if isinstance(value, Path) else value


def write_json(path: Path, value: Any) -> None:
    write_text(path, json.dumps(to_plain(value), indent=1) + "\n")
