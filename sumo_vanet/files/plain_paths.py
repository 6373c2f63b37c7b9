"""Stand-ins for paths that SUMO, PROJ, GDAL or osmium would misread.

They split a path at commas or colons, expand variables in it, take it for a URL, or assume that it is UTF-8.
"""

import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sumo_vanet.files.atomic import atomic_path, copy_file
from sumo_vanet.files.locations import cache_folder, safe_name

_SPECIAL = re.compile(r"""[,:;!?%${}"<>|*\\\x00-\x1f]""")


def is_plain(path: Path) -> bool:
    text = "/".join(path.absolute().parts[1:])
    return not _SPECIAL.search(text) and os.fsencode(text) == text.encode(errors="replace")


def plain_scratch() -> tempfile.TemporaryDirectory[str]:
    """Return a private temporary folder, under a plain name if there is any place for one."""
    for parent in _temporary_places():
        with suppress(OSError):
            if is_plain(parent) and str(parent).isascii():
                return tempfile.TemporaryDirectory(dir=parent, ignore_cleanup_errors=True)
    return tempfile.TemporaryDirectory(ignore_cleanup_errors=True)


def _temporary_places() -> Iterator[Path]:
    yield Path(tempfile.gettempdir())
    if os.name == "posix":
        yield from (Path("/tmp"), Path("/var/tmp"))
    yield cache_folder()


@contextmanager
def plain_path(path: Path) -> Iterator[Path]:
    """Yield a plain path to read `path` by. Files of the same stem come along, as a shapefile's must."""
    if is_plain(path):
        # A relative path could pass for a URL or an option.
        yield path.absolute()
        return
    # A layer is named after its file, so a name that does no harm is kept.
    stem = path.stem if is_plain(Path(path.anchor or "/", path.stem)) else safe_name(path.stem)
    with plain_scratch() as scratch:
        for each in {path, *_sidecars(path)}:
            _link(each.absolute(), Path(scratch, stem + each.name.removeprefix(path.stem)))
        yield Path(scratch, stem + path.suffix)


def _sidecars(path: Path) -> list[Path]:
    try:
        return [each for each in path.parent.iterdir() if each.name.startswith(f"{path.stem}.")]
    except OSError:
        return []


def _link(source: Path, link: Path) -> None:
    try:
        link.symlink_to(source, source.is_dir())
    except OSError:
        # Windows lets few users make links.
        (shutil.copytree if source.is_dir() else shutil.copyfile)(source, link)


@contextmanager
def plain_output(path: Path) -> Iterator[Path]:
    """Do as `atomic_path`, and yield a plain path."""
    if is_plain(path):
        with atomic_path(path.absolute()) as unfinished:
            yield unfinished
        return
    with plain_scratch() as scratch:
        yield (written := Path(scratch, safe_name(path.stem) + path.suffix))
        copy_file(written, path)
