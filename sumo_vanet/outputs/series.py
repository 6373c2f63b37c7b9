"""Reading back a run folder's tables, for its report."""

from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import pyarrow.parquet
from numpy.typing import NDArray

from sumo_vanet.files.table import Table
from sumo_vanet.inputs.tables import read_table
from sumo_vanet.outputs.charts import Series

_MOST_POINTS = 2000


def read_series(path: Path) -> dict[str, NDArray[Any]]:
    """Return the columns, or nothing if the run wrote no such table, or no row."""
    if not path.exists():
        return {}
    with path.open("rb") as file:
        table = pyarrow.parquet.ParquetFile(file).read()
    return {name: table[name].to_numpy() for name in table.column_names} if len(table) else {}


def over_time(columns: Mapping[str, NDArray[Any]], **names: str) -> list[Series]:
    """Return a line for each column, under the name given for it."""
    step = slice(None, None, len(columns["time"]) // _MOST_POINTS + 1)
    times = columns["time"][step].tolist()
    return [Series(name, times, columns[key][step].tolist()) for key, name in names.items()]


def read_segments_table(folder: Path) -> Table | None:
    """The map and a chart both need it, so it is kept for as long as the file is unchanged."""
    path = (folder / "segments.csv").absolute()
    return _segments_table(path, path.read_bytes()) if path.exists() else None


@lru_cache(maxsize=1)
def _segments_table(path: Path, content: bytes) -> Table:
    return read_table(path, "segments table", ["p_corridor", "density", "geometry"])[0]
