"""Telling by content what a map or SUMO file is."""

from pathlib import Path
from typing import Literal

from sumo_vanet.common.errors import InputError
from sumo_vanet.common.version import FORMAT_VERSION
from sumo_vanet.files.locations import require_file
from sumo_vanet.files.text import marked_encoding
from sumo_vanet.files.xml import open_unpacked, root_tag

Format = Literal["osm", "pbf", "graphml", "net", "sumocfg"]

_BY_ROOT: dict[str, Format] = {
    "osm": "osm",
    "graphml": "graphml",
    "net": "net",
    "configuration": "sumocfg",
    "sumoConfiguration": "sumocfg",
}
_ACCEPTED = "Give OSM XML (plain, gzip or bzip2), OSM PBF, osmnx GraphML or a SUMO network."


def _start_of(path: Path, what: str) -> bytes:
    require_file(path, what)
    with open_unpacked(path) as stream:
        return stream.read(4096)


def is_xml(path: Path, what: str) -> bool:
    start = _start_of(path, what)
    return start.decode(marked_encoding(start) or "latin-1", errors="ignore").lstrip().startswith("<")


def detect_format(path: Path) -> Format:
    if b"OSMHeader" in _start_of(path, "map")[:20]:
        return "pbf"
    if not is_xml(path, "map"):
        raise InputError(f"{path}: this is not a map. {_ACCEPTED}")
    tag = root_tag(path, "map")
    if tag not in _BY_ROOT:
        raise InputError(f"{path}: this is XML of the kind <{tag}>, not a map. {_ACCEPTED}")
    return _BY_ROOT[tag]


def require_known_version(path: Path, version: object) -> None:
    """Refuse what a later release stored, rather than misread it."""
    if isinstance(version, int | float) and version > FORMAT_VERSION:
        raise InputError(
            f"{path}: it has format version {version:g}, and this release reads up to {FORMAT_VERSION}. "
            "Upgrade sumo-vanet."
        )
