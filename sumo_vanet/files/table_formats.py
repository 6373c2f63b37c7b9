"""Telling by content what kind of file holds a table."""

import zipfile
from pathlib import Path, PurePosixPath
from typing import Literal

from sumo_vanet.common.errors import InputError
from sumo_vanet.files.text import marked_encoding

TableFormat = Literal["text", "workbook", "json", "parquet", "gis", "zipped"]

#: The GIS files that are looked for in a zip.
ZIPPED_KINDS = (".shp", ".gpkg", ".fgb", ".geojson")

_GIS_STARTS = (b"SQLite format 3", b"\x00\x00\x27\x0a", b"fgb\x03")
_AS_TABLE, _AS_LAYER = "Save the {what} as CSV or xlsx.", "Save the {what} as GeoPackage or GeoJSON."
_NOT_READ = {
    **dict.fromkeys((".dbf", ".shx", ".prj", ".cpg"), "this is one part of a shapefile. Give the .shp."),
    **dict.fromkeys(
        (".qgz", ".qgs"), f"this is a QGIS project, which only refers to its layers. {_AS_LAYER}"
    ),
    **dict.fromkeys((".ods", ".fods"), f"OpenDocument spreadsheets are not read. {_AS_TABLE}"),
    **dict.fromkeys((".xlsb", ".numbers"), f"this kind of workbook is not read. {_AS_TABLE}"),
    **dict.fromkeys((".feather", ".arrow", ".pkl"), "this format is not read. Save the {what} as Parquet."),
    **dict.fromkeys(
        (".kml", ".kmz", ".gml", ".gpx", ".dxf", ".mif", ".geojsonl", ".geojsons", ".topojson"),
        f"this GIS format is not read. {_AS_LAYER}",
    ),
}


def table_format(path: Path, what: str) -> TableFormat:
    with path.open("rb") as file:
        start = file.read(256)
    text = start.decode(marked_encoding(start) or "latin-1", errors="ignore").lstrip()
    refusal = _NOT_READ.get(path.suffix.lower())
    if start.startswith((b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        refusal = f"this is an old workbook, one with a password, or an archive. {_AS_TABLE}"
    elif text.lower().startswith("!table"):
        refusal = f"MapInfo tables are not read. {_AS_LAYER}"
    elif text.lower().startswith(("<?xml", "<html", "<!doctype", "<table")):
        refusal = refusal or f"this is XML or a web page, not a table. {_AS_TABLE}"
    if refusal:
        raise InputError(f"{path}: {refusal.format(what=what)}")
    if start.startswith(b"PK\x03\x04"):
        return _zip_format(path, what)
    if start.startswith(b"PAR1"):
        return "parquet"
    return "gis" if start.startswith(_GIS_STARTS) else "json" if text.startswith("{") else "text"


def _zip_format(path: Path, what: str) -> TableFormat:
    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError, OSError):
        raise InputError(f"{path}: this workbook or zip is damaged. Save or download it again.") from None
    if any(PurePosixPath(name).suffix.lower() in ZIPPED_KINDS for name in names):
        return "zipped"
    if not any(name == "[Content_Types].xml" or name.startswith("xl/") for name in names):
        raise InputError(
            f"{path}: this zip holds no shapefile or GeoPackage. Unpack it, and give the {what}."
        )
    return "workbook"
