"""Writing a table of any length in constant memory, as Parquet or CSV."""

import csv
from collections.abc import Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from sumo_vanet.common.version import FORMAT_VERSION
from sumo_vanet.files.atomic import atomic_path
from sumo_vanet.files.delimited import csv_rows

_ROWS_AT_ONCE = 50_000
#: The columns that hold a simulation time.
TIMES = ("time", "start", "end")


class RowWriter:
    """`columns` maps names to `float`, `int`, `bool` or `str`. The file appears when it is closed."""

    def __init__(self, path: Path, columns: Mapping[str, type]) -> None:
        self.path, self.rows = path, 0
        self._types = {name: object if kind is str else kind for name, kind in columns.items()}
        self._batches: list[Mapping[str, Any]] = []
        self._single_rows: list[Mapping[str, Any]] = []
        self._waiting = 0
        self._writing: Future[None] | None = None
        self._open = ExitStack()
        unfinished = self._open.enter_context(atomic_path(path))
        if path.suffix == ".csv":
            file = self._open.enter_context(unfinished.open("w", encoding="utf-8", newline=""))
            self._csv = csv.writer(file, lineterminator="\n")
            self._csv.writerow(columns)
        else:
            import pyarrow
            import pyarrow.parquet

            arrow = {
                float: pyarrow.float64(),
                int: pyarrow.int64(),
                bool: pyarrow.bool_(),
                str: pyarrow.string(),
            }
            self._schema = pyarrow.schema(
                {name: arrow[kind] for name, kind in columns.items()}, {"format_version": str(FORMAT_VERSION)}
            )
            # Measured values hardly repeat, and a dictionary of them would take most of the writing time.
            repeating = [name for name, kind in columns.items() if kind is not float or name in TIMES]
            # An open file, because pyarrow cannot spell every folder's name.
            binary = self._open.enter_context(unfinished.open("wb"))
            self._parquet = self._open.enter_context(
                pyarrow.parquet.ParquetWriter(binary, self._schema, use_dictionary=repeating)
            )
            # Encoding needs no Python lock, so a simulation's loop can go on meanwhile.
            self._thread = self._open.enter_context(ThreadPoolExecutor(1))

    def add(self, row: Mapping[str, Any]) -> None:
        self._single_rows.append(row)
        self._count(1)

    def extend(self, count: int, columns: Mapping[str, Any]) -> None:
        """Add `count` rows. A single value stands for a whole column."""
        self._gather_single_rows()
        self._batches.append({name: np.broadcast_to(columns[name], count) for name in self._types})
        self._count(count)

    def _count(self, added: int) -> None:
        self.rows, self._waiting = self.rows + added, self._waiting + max(added, 1)
        if self._waiting >= _ROWS_AT_ONCE or len(self._batches) >= 500 or len(self._single_rows) >= 5000:
            self._flush()

    def _gather_single_rows(self) -> None:
        if rows := self._single_rows:
            self._batches.append(
                {name: np.array([row[name] for row in rows], kind) for name, kind in self._types.items()}
            )
            self._single_rows = []

    def _flush(self) -> None:
        self._gather_single_rows()
        if not self._batches:
            return
        columns: dict[str, Any] = {
            name: np.concatenate([batch[name] for batch in self._batches]).astype(kind, copy=False)
            for name, kind in self._types.items()
        }
        self._batches, self._waiting = [], 0
        if self.path.suffix == ".csv":
            self._csv.writerows(csv_rows(columns))
        else:
            import pyarrow

            table = pyarrow.Table.from_pydict(columns, self._schema)
            self._wait()
            self._writing = self._thread.submit(self._parquet.write_table, table)

    def _wait(self) -> None:
        if writing := self._writing:
            self._writing = None
            writing.result()

    def close(self) -> None:
        with self._open:
            self._flush()
            self._wait()
