"""Digests of content, which the caches are keyed by."""

import hashlib
from functools import cache
from pathlib import Path


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def digest_of(*parts: object) -> str:
    """Return a short name for these parts.

    A path stands for its file's content, and the rest for their repr.
    """
    contents = [file_digest(part) if isinstance(part, Path) else part for part in parts]
    return hashlib.sha256(repr(contents).encode()).hexdigest()[:24]


@cache
def code_digest(folder: Path = Path(__file__).parents[1]) -> str:
    """Return a name for the Python source under `folder`, by default for the whole package's."""
    return digest_of(*sorted(folder.rglob("*.py")))
