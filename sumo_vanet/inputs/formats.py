"""Telling by content what a map or SUMO file is."""

import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Literal

from sumo_vanet.common.errors import InputError
from sumo_vanet.common.version import FORMAT_VERSION
from sumo_vanet.files.limits import MEGABYTE, MOST_STREAMED, require_growth
from sumo_vanet.files.locations import require_file
from sumo_vanet.files.text import marked_encoding
from sumo_vanet.files.xml import open_unpacked, root_tag, unpacked_blocks

Format = Literal["osm", "json", "pbf", "opl", "o5m", "graphml", "gpkg", "archive", "net", "sumocfg"]

_BY_ROOT: dict[str, Format] = {
    "osm": "osm",
    "graphml": "graphml",
    "net": "net",
    "configuration": "sumocfg",
    "sumoConfiguration": "sumocfg",
}
_XZ, _ZIP = b"\xfd7zXZ", b"PK\x03\x04"
_BY_START: dict[bytes, Format] = {
    b"\xff\xe0\x04o5m2": "o5m",
    b"SQLite format 3": "gpkg",
    _XZ: "archive",
    _ZIP: "archive",
}
_OPL = re.compile(r"(?:\s|#.*\n)*[nwr]-?\d+ [vdctiuTxyNM]")
_ACCEPTED = "Give OSM (XML, JSON, GeoJSON, PBF, OPL or o5m), a graph that osmnx saved, or a SUMO network."


def _start_of(path: Path, what: str) -> bytes:
    require_file(path, what)
    with open_unpacked(path) as stream:
        return stream.read(4096)


def _as_text(start: bytes) -> str:
    return start.decode(marked_encoding(start) or "latin-1", errors="ignore").lstrip()


def is_xml(path: Path, what: str) -> bool:
    return _as_text(_start_of(path, what)).startswith("<")


def detect_format(path: Path) -> Format:
    start = _start_of(path, "map")
    if b"OSMHeader" in start[:20]:
        return "pbf"
    for mark, form in _BY_START.items():
        if start.startswith(mark):
            return form
    text = _as_text(start)
    if text.startswith("{"):
        return "json"
    if _OPL.match(text):
        return "opl"
    if not text.startswith("<"):
        raise InputError(f"{path}: this is not a map. {_ACCEPTED}")
    tag = root_tag(path, "map")
    if tag not in _BY_ROOT:
        raise InputError(f"{path}: this is XML of the kind <{tag}>, not a map. {_ACCEPTED}")
    return _BY_ROOT[tag]


def unpacked(path: Path, folder: Path) -> Path:
    """Return a file that needs no decompressing: `path` itself, or a copy in `folder`."""
    with path.open("rb") as file:
        start = file.read(8)
    if not start.startswith((b"\x1f\x8b", b"BZh", _XZ, _ZIP)):
        return path
    blocks = _archived_blocks(path, start) if start.startswith((_XZ, _ZIP)) else unpacked_blocks(path)
    with (folder / "unpacked").open("wb") as copy:
        copy.writelines(blocks)
    return folder / "unpacked"


def _archived_blocks(path: Path, start: bytes) -> Iterator[bytes]:
    packed, size = path.stat().st_size, 0
    try:
        with lzma.open(path) if start.startswith(_XZ) else _map_in_zip(path) as stream:
            while block := stream.read(MEGABYTE):
                require_growth(path, packed, size := size + len(block), MOST_STREAMED)
                yield block
    except (lzma.LZMAError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(
            f"{path}: the compressed file is truncated or damaged ({error}). Download or copy it again."
        ) from None


def _map_in_zip(path: Path) -> IO[bytes]:
    """Open the only file, or the only map, as in a JOSM session."""
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if not re.search(r"/$|^__MACOSX/", name)]
        maps = names if len(names) == 1 else [name for name in names if name.lower().endswith(".osm")]
        if len(maps) != 1:
            raise InputError(
                f"{path}: this archive is not a map, and holds {len(maps)} .osm files. Give one."
            )
        return archive.open(maps[0])


def require_known_version(path: Path, version: object) -> None:
    """Refuse what a later release stored, rather than misread it."""
    if isinstance(version, int | float) and version > FORMAT_VERSION:
        raise InputError(
            f"{path}: it has format version {version:g}, and this release reads up to {FORMAT_VERSION}. "
            "Upgrade sumo-vanet."
        )
