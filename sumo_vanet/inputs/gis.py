"""The cells, shapes and CRS in GeoPackages, shapefiles, GeoJSON and Parquet."""

import json
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import shapely

from sumo_vanet.common.errors import InputError
from sumo_vanet.common.progress import log
from sumo_vanet.files.cells import Unreadable, cell_of
from sumo_vanet.files.column_names import INDEX, column_name
from sumo_vanet.files.dialect import current_dialect
from sumo_vanet.files.limits import MOST_STREAMED, require_growth
from sumo_vanet.files.plain_paths import plain_path, plain_scratch
from sumo_vanet.files.sources import sidecar
from sumo_vanet.files.table import Table
from sumo_vanet.files.table_formats import ZIPPED_KINDS
from sumo_vanet.inputs.layers import Layer, Wanted, choose_layer
from sumo_vanet.roads.network import Geometries

# What QGIS keeps for itself in a GeoPackage.
_NOT_DATA = ("layer_styles", "qgis_projects")


class Features(NamedTuple):
    """A table as its file has it. `crs` is anything that pyproj takes."""

    table: Table
    shapes: Geometries | None = None
    crs: Any = None


@contextmanager
def _opening(path: Path, what: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        # GDAL, Arrow and GEOS each raise errors of their own on a damaged file.
        raise InputError(f"{path}: this {what} cannot be read as a GIS file ({error}).") from None


def read_layer(path: Path, wanted: Wanted, *, zipped: bool) -> Features:
    with _opening(path, wanted.what), plain_path(path) as plain, plain_scratch() as scratch:
        sources = _unzipped(path, Path(scratch)) if zipped else [plain]
        layers = [layer for source in sources for layer in _layers(path, source)]
        uses = Counter(layer.name for layer in layers)
        layers = [
            layer._replace(name=f"{layer.source.parent.name}/{layer.name}") if uses[layer.name] > 1 else layer
            for layer in layers
        ]
        layer = choose_layer(path, layers, wanted)
        options = {"encoding": _encoding(path, layer.source)} if _is_shapefile(layer.source) else {}
        if layer.source.suffix.lower() == ".geojson":
            return read_geojson(path, wanted.what, json.loads(layer.source.read_bytes()))
        return _read(path, layer.source, layer.key_column, layer=layer.inner_name, **options)


def _is_shapefile(source: Path) -> bool:
    return source.suffix.lower() == ".shp"


def _unzipped(path: Path, folder: Path) -> list[Path]:
    with zipfile.ZipFile(path) as archive:
        # macOS adds a file of attributes for each real one.
        members = [each for each in archive.infolist() if not Path(each.filename).name.startswith("._")]
        require_growth(path, path.stat().st_size, sum(each.file_size for each in members), MOST_STREAMED)
        for member in members:
            member.filename = re.sub(r"[!;?]", "_", member.filename.replace("\\", "/"))
        files = [Path(archive.extract(member, folder)) for member in members]
    return sorted(file for file in files if file.suffix.lower() in ZIPPED_KINDS and file.is_file())


def _layers(path: Path, source: Path) -> Iterator[Layer]:
    import pyogrio

    if _is_shapefile(source) and not sidecar(source, ".shx"):
        raise InputError(
            f"{path}: {source.stem}.shx is missing. A shapefile needs its .shx, .dbf and .prj beside it."
        )
    for name, shape in pyogrio.list_layers(source):
        if name not in _NOT_DATA:
            info = pyogrio.read_info(source, layer=name)
            columns = [column_name(field) for field in (*info["fields"], info["fid_column"]) if field]
            yield Layer(name, source, name, shape, columns, info["fid_column"], info["features"] == 0)


def _encoding(path: Path, shapefile: Path) -> str | None:
    """Return the encoding of a shapefile's text, or None if GDAL knows best."""
    if not (attributes := sidecar(shapefile, ".dbf")):
        log.warning("%s: %s.dbf is missing, so the shapes have no columns.", path, shapefile.stem)
    if not attributes or sidecar(shapefile, ".cpg"):
        return None
    content = attributes.read_bytes()
    try:
        # The header gives its own length.
        content[int.from_bytes(content[8:10], "little") :].decode()
    except UnicodeError:
        return current_dialect().encoding
    return "UTF-8"


def read_geojson(path: Path, what: str, content: Any) -> Features:
    with _opening(path, what):
        if isinstance(content.get("crs"), str):
            content["crs"] = {"type": "name", "properties": {"name": content["crs"]}}
        if str((content.get("crs") or {}).get("type")).lower() in ("link", "url"):
            raise InputError(f"{path}: its crs is a link, which is not followed. Name it, as EPSG:25830.")
        features = content.get("features", [content] if content.get("type") == "Feature" else [])
        if not features or "attributes" in features[0]:
            # A bare geometry, or Esri's JSON.
            return _read(path, json.dumps(content).encode())
        # GDAL guesses one type for each column, drops times, and skips features that it does not like.
        # So it gets only the geometry.
        bare = [{"type": "Feature", "geometry": each.get("geometry")} for each in features]
        collection = {"type": "FeatureCollection", "crs": content.get("crs"), "features": bare}
        table = _table(path, _properties(features), len(features), "feature")
        return _read(path, json.dumps(collection).encode())._replace(table=table)


def _properties(features: Sequence[Any]) -> list[tuple[str, list[Any]]]:
    rows = [each.get("properties") or {} for each in features]
    titles = dict.fromkeys(title for row in rows for title in row)
    columns = [(title, [row.get(title) for row in rows]) for title in titles]
    ids = [each.get("id") for each in features]
    if "id" not in map(column_name, titles) and len(set(ids) - {None}) == len(ids):
        columns.insert(0, ("id", ids))
    return columns


def _read(path: Path, source: Path | bytes, key_column: str = "", **options: Any) -> Features:
    import pyogrio.raw

    # As text, a time keeps its own clock whatever its zone.
    meta, keys, wkb, values = pyogrio.raw.read(source, return_fids=True, datetime_as_string=True, **options)
    columns = list(zip(meta["fields"], values, strict=True))
    if key_column and key_column not in meta["fields"]:
        columns.insert(0, (key_column, keys))
    shapes = None if wkb is None else shapely.from_wkb(wkb, on_invalid="fix")
    return Features(
        _table(path, columns, len(keys), "row" if wkb is None else "feature"), shapes, meta["crs"]
    )


def read_parquet(path: Path, what: str) -> Features:
    import pandas
    import pyarrow.parquet

    with _opening(path, what), path.open("rb") as file:
        shapes = crs = None
        if b"geo" in (pyarrow.parquet.read_schema(file).metadata or {}):
            import geopandas

            frame = geopandas.read_parquet(file)
            shapes, crs = frame.geometry.to_numpy(), frame.crs
            frame = frame.drop(columns=frame.geometry.name)
        else:
            frame = pandas.read_parquet(file)
        # Of a pivot's levels of names, the last tells the columns apart.
        titles = [[INDEX, *filter(None, map(cell_of, _levels(name)))][-1] for name in frame.columns]
        index = [
            (INDEX if name is None else str(name), frame.index.get_level_values(level))
            for level, name in enumerate(frame.index.names)
            if name is None or str(name) not in titles
        ]
        columns = [
            (title, [None if gap else value for value, gap in zip(values.array, values.isna(), strict=True)])
            for title, values in (*index, *zip(titles, (each for _, each in frame.items()), strict=True))
        ]
        return Features(
            _table(path, columns, len(frame), "row" if shapes is None else "feature"), shapes, crs
        )


def _levels(name: Any) -> tuple[Any, ...]:
    return name if isinstance(name, tuple) else (name,)


def _table(path: Path, fields: Iterable[tuple[str, Iterable[Any]]], length: int, row_word: str) -> Table:
    columns: dict[str, list[str]] = {}
    titles: dict[str, str] = {}
    for title, values in fields:
        name, cells = column_name(title), [cell_of(value) for value in values]
        titles.setdefault(name, cell_of(title))
        if columns.setdefault(name, cells) != cells and name != INDEX:
            columns[name] = [Unreadable(f"and '{title}' are two columns of one name. Rename one.")] * length
    return Table(path, columns, range(1, length + 1), row_word, titles)
