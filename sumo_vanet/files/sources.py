"""What the path of a table stands for: a file, its sidecars, and perhaps one of its layers or sheets."""

from pathlib import Path

#: How QGIS spells one layer of a file, as in `city.gpkg|layername=parks`.
LAYER_MARK = "|layername="

_SIDECARS = {
    ".shp": (".shx", ".dbf", ".prj", ".cpg"),
    ".csv": (".csvt", ".prj"),
    # SQLite keeps the latest edits here while QGIS has the file open.
    ".gpkg": (".gpkg-wal",),
    ".sqlite": (".sqlite-wal",),
}


def split_layer(path: Path) -> tuple[Path, str | None]:
    """Return the file, and the layer or sheet that the path names, if it does."""
    file, mark, layer = str(path).partition(LAYER_MARK)
    return (Path(file), layer) if mark and not path.is_file() else (path, None)


def sidecar(file: Path, suffix: str) -> Path | None:
    return next(filter(Path.is_file, map(file.with_suffix, (suffix, suffix.upper()))), None)


def sidecars(file: Path) -> list[Path]:
    """Return the files beside this one that are read with it."""
    kind = file.suffix.lower()
    # GDAL writes a CSV's .prj with a .csvt. Without one, it is that of a shapefile of the same name.
    if kind == ".csv" and not sidecar(file, ".csvt"):
        return []
    return [found for suffix in _SIDECARS.get(kind, ()) if (found := sidecar(file, suffix))]


def files_behind(path: Path) -> list[Path]:
    """Return every file on which the content at `path` depends."""
    file, _ = split_layer(path)
    return [file, *sidecars(file)]
