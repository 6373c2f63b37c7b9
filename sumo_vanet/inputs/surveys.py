"""Reading a survey for planning: its segments, and the forecast and sampled frames that it may have."""

from pathlib import Path

import numpy as np
import pyarrow
import pyarrow.parquet

from sumo_vanet.common.errors import InputError
from sumo_vanet.inputs.road_tables import in_folder, segments_of, segments_table
from sumo_vanet.roads.projection import Projection
from sumo_vanet.roads.segments import Segments
from sumo_vanet.roads.sightings import Sightings
from sumo_vanet.roads.survey import Surveyed

SAMPLES = "samples"
_MOST_FRAMES = 10_000


def read_survey(path: Path | str, projection: Projection | None = None, *, frames: bool = True) -> Surveyed:
    """The frames are those beside a run folder's own segments.csv."""
    path = in_folder(path, "segments.csv")
    table, projection = segments_table(path, projection)
    segments, forecast = segments_of(table, projection), None
    density = table.numbers("forecast_density", required=False, minimum=0)
    if np.isfinite(density).any():
        forecast = segments.with_density(np.where(np.isnan(density), segments.density, density))
    samples = path.with_name(f"{SAMPLES}.parquet")
    has_frames = frames and path.name == "segments.csv" and samples.is_file()
    return Surveyed(segments, forecast, _sightings(samples, segments) if has_frames else None)


def _sightings(path: Path, segments: Segments) -> Sightings | None:
    """Vehicles on roads that were taken out of the table are left out."""
    places = {name: place for place, name in enumerate(segments.ids)}
    try:
        with path.open("rb") as file:
            table = pyarrow.parquet.ParquetFile(file).read()
        numbers = np.array([table[name].to_numpy() for name in ("frame", "x", "y", "heading")], dtype=float)
        segment = np.array([places.get(name, -1) for name in table["segment"].to_pylist()], dtype=np.int64)
        if not (np.isfinite(numbers).all() and ((numbers[0] >= 0) & (numbers[0] < _MOST_FRAMES)).all()):
            raise ValueError("a frame or a position is out of range")
    except (OSError, KeyError, TypeError, ValueError, pyarrow.ArrowException) as error:
        raise InputError(f"{path}: it is damaged ({error}). Survey again, or remove the file.") from None
    kept = np.flatnonzero(segment >= 0)
    kept = kept[np.argsort(numbers[0, kept], kind="stable")]
    frame = numbers[0, kept].astype(np.int64)
    if not len(kept):
        return None
    return Sightings(int(frame[-1]) + 1, frame, segment[kept], numbers[1:3, kept].T.copy(), numbers[3, kept])
