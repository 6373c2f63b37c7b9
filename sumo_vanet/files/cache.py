"""Results kept on disk under the digest of what went into them."""

import pickle
import shutil
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from sumo_vanet.common.digests import code_digest, digest_of, file_digest
from sumo_vanet.common.progress import collect_warnings, log
from sumo_vanet.files.atomic import atomic_path
from sumo_vanet.files.locations import cache_entry, cache_folder

Value = TypeVar("Value")

#: Each kind of result may take this many bytes. Past it, those unused for longest go.
MOST_BYTES = 2**30


class _Entry(NamedTuple):
    """On disk, the bytes of the file that was written follow this."""

    value: Any
    warnings: list[str]
    file_digest: str | None


def remembered(
    kind: str, inputs: Iterable[object], make: Callable[[], Value], writes: Path | None = None
) -> Value:
    """Return what `make` does, with its warnings and the file that it `writes`, from the cache if possible.

    `inputs` are all that the result depends on, as for `digest_of`. A cache that is damaged or cannot be
    written to costs only time.
    """
    name = digest_of(code_digest(), np.__version__, *inputs)
    path = cache_folder() / kind / name
    if entry := _recall(cache_entry(kind, name), writes):
        for warning in entry.warnings:
            log.warning("%s", warning)
        return entry.value
    with collect_warnings() as warnings:
        value = make()
    with suppress(OSError):
        _store(path, _Entry(value, warnings, file_digest(writes) if writes else None), writes)
        _prune(path.parent)
    return value


def _recall(path: Path, writes: Path | None) -> _Entry | None:
    # Unpickling damaged bytes can raise nearly anything.
    with suppress(Exception), path.open("rb") as stored:
        entry: _Entry = pickle.load(stored)
        if writes:
            with atomic_path(writes) as unfinished, unfinished.open("wb") as file:
                shutil.copyfileobj(stored, file)
        with suppress(OSError):
            path.touch()
        if entry.file_digest == (file_digest(writes) if writes else None):
            return entry
    return None


def _store(path: Path, entry: _Entry, written: Path | None) -> None:
    with atomic_path(path) as unfinished, unfinished.open("wb") as stored:
        pickle.dump(entry, stored)
        if written:
            with written.open("rb") as file:
                shutil.copyfileobj(file, stored)


def _prune(folder: Path) -> None:
    entries = sorted(((path.stat(), path) for path in folder.iterdir()), key=lambda each: -each[0].st_mtime)
    total = 0
    for status, path in entries:
        total += status.st_size
        if total > MOST_BYTES:
            path.unlink(missing_ok=True)
