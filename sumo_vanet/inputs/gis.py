"""GeoJSON, GeoPackage and GeoParquet as tables in metres."""

import io
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from sumo_vanet.common.errors import InputError
from sumo_vanet.files.table import Table, column_name
from sumo_vanet.roads.projection import Projection

# A projection whose metres are further than this from true metres is replaced. Web Mercator's are.
_SCALE_TOLERANCE = 0.005


def read_gis(
    path: Path, what: str, projection: Projection | None, geojson: str | None = None
) -> tuple[Table, Projection | None]:
    """Read a GIS file into `projection`, or else into its own or a suitable one."""
    frame = _open(path, what, geojson)
    if not len(frame):
        raise InputError(f"{path}: the {what} has no features.")
    shapes, crs = shapely.force_2d(frame.geometry.to_numpy()), frame.crs
    absent = np.flatnonzero(shapely.is_missing(shapes) | shapely.is_empty(shapes))
    if len(absent):
        raise InputError(f"{path}, feature {absent[0] + 1}: it has no geometry.")
    # GeoJSON claims degrees by default, even when someone wrote network metres into it.
    if crs is not None and not (
        crs.is_geographic and (np.abs(frame.total_bounds) > (180, 90, 180, 90)).any()
    ):
        projection = projection or Projection(_metric_crs(frame).to_string())
        in_degrees = shapely.force_2d(frame.geometry.to_crs("EPSG:4326").to_numpy())
        shapes = shapely.transform(in_degrees, projection.to_metres)

    cells = frame.drop(columns=frame.geometry.name).astype(object)
    columns = {
        column_name(str(name)): [
            "" if missing else str(value).strip()
            for value, missing in zip(values, values.isna(), strict=True)
        ]
        for name, values in cells.items()
    }
    columns["geometry"] = shapely.to_wkt(shapes, rounding_precision=4).tolist()
    if (shapely.get_type_id(shapes) == shapely.GeometryType.POINT).all():
        columns["x"], columns["y"] = (
            [f"{value:.4f}" for value in axis] for axis in shapely.get_coordinates(shapes).T
        )
        for name in ("lon", "lat"):
            columns.pop(name, None)
    return Table(path, columns, range(1, len(frame) + 1), "feature"), projection


def _open(path: Path, what: str, geojson: str | None) -> Any:
    import geopandas

    try:
        with warnings.catch_warnings(action="ignore"), path.open("rb") as file:
            if file.read(4) == b"PAR1":
                return geopandas.read_parquet(path)
            frame = geopandas.read_file(path if geojson is None else io.BytesIO(geojson.encode()))
            return frame.set_geometry(frame.geometry.name)
    except Exception as error:
        # GDAL, Arrow and GEOS each raise errors of their own on a damaged file.
        raise InputError(f"{path}: this {what} cannot be read as a GIS file ({error}).") from None


def _metric_crs(frame: Any) -> Any:
    import pyproj

    if frame.crs.is_projected and frame.crs.axis_info[0].unit_name == "metre":
        west, south, east, north = frame.geometry.to_crs("EPSG:4326").total_bounds
        factors = pyproj.Proj(frame.crs).get_factors((west + east) / 2, (south + north) / 2)
        if max(abs(factors.meridional_scale - 1), abs(factors.parallel_scale - 1)) < _SCALE_TOLERANCE:
            return frame.crs
    return frame.estimate_utm_crs()
