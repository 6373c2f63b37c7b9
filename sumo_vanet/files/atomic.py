"""Writing files so that a reader sees the old file or the whole new one, never a part."""

import json
import math
import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a path to write to, which becomes `path` if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    # The name keeps its ending, because SUMO's programs choose the format by it.
    unfinished = path.with_name(f".{os.getpid()}.{path.name}")
    try:
        yield unfinished
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with atomic_path(path) as unfinished:
        unfinished.write_text(text, encoding="utf-8", newline="")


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
