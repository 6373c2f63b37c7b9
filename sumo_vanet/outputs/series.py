"""Reading back a run folder's Parquet tables."""

from pathlib import Path
from typing import Any

import pyarrow.parquet


def read_series(path: Path) -> dict[str, list[Any]]:
    """Return the columns, or nothing if the run wrote no such table."""
    return dict(pyarrow.parquet.ParquetFile(path).read().to_pydict()) if path.exists() else {}
