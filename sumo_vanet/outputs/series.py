"""Reading back a run folder's Parquet tables."""

from pathlib import Path
from typing import Any

import pyarrow.parquet
from numpy.typing import NDArray


def read_series(path: Path) -> dict[str, NDArray[Any]]:
    """Return the columns, or nothing if the run wrote no such table, or no row."""
    if not path.exists():
        return {}
    table = pyarrow.parquet.ParquetFile(path).read()
    return {name: table[name].to_numpy() for name in table.column_names} if len(table) else {}
