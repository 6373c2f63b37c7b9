"""A CSV's table as pandas, GIS programs and spreadsheets save it."""

import io
import re
import zipfile
from pathlib import Path

import geopandas
import openpyxl
import pandas
import shapely

LABELS = ("id", "name", "type", "origin", "destination")


def frame_of(text):
    return pandas.read_csv(io.StringIO(text), dtype=dict.fromkeys(LABELS, str))


def layer_of(text, projection=None):
    """With a projection, the text's network metres become that projection's own."""
    frame = frame_of(text)
    if "geometry" in frame:
        shapes = shapely.from_wkt(frame.pop("geometry"))
    elif "x" in frame:
        shapes = shapely.points(frame.pop("x"), frame.pop("y"))
    else:
        return frame
    if projection is None:
        return geopandas.GeoDataFrame(frame, geometry=shapes)
    shapes = shapely.transform(shapes, lambda xy: xy - projection.offset)
    return geopandas.GeoDataFrame(frame, geometry=shapes, crs=projection.crs)


def zipped(name, files, folder=""):
    with zipfile.ZipFile(name, "w") as archive:
        for file in files:
            archive.write(file, folder + file.name)
            archive.writestr(f"__MACOSX/{folder}._{file.name}", "attributes")
    return Path(name)


def book(rows, change=lambda sheet: None, name="book.xlsx"):
    workbook = openpyxl.Workbook()
    for row in rows:
        workbook.active.append(row)
    change(workbook.active)
    workbook.save(name)
    return Path(name)


def with_xml_changed(path, pattern, replacement):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name).decode() for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, xml in members.items():
            archive.writestr(name, re.sub(pattern, replacement, xml))
    return path
