"""What controllers leave in the run folder, apart from their summaries."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Protocol

from sumo_vanet.files.row_writer import RowWriter
from sumo_vanet.outputs.dictionary import Column


class Table(Protocol):
    """A table that is streamed to disk, in constant memory."""

    def add(self, row: Mapping[str, Any]) -> None: ...

    def extend(self, count: int, columns: Mapping[str, Any]) -> None:
        """Add `count` rows. A single value stands for a whole column."""


class _Discarded:
    def add(self, row: Mapping[str, Any]) -> None:
        return

    def extend(self, count: int, columns: Mapping[str, Any]) -> None:
        return


class Results:
    """Without a `folder`, nothing is written. `columns` describes each table, by its path in the folder."""

    def __init__(self, folder: Path | None) -> None:
        self.folder = folder
        self.columns: dict[str, Mapping[str, Column]] = {}
        self._tables: dict[str, RowWriter] = {}
        self._at_end: list[Callable[[], object]] = []

    def table(self, name: str, columns: Mapping[str, Column]) -> Table:
        """Controllers that ask for the same table share it."""
        if self.folder is None:
            return _Discarded()
        if name not in self._tables:
            self.columns[name] = columns
            types = {key: column.type for key, column in columns.items()}
            self._tables[name] = RowWriter(self.folder / name, types)
        return self._tables[name]

    def at_end(self, callback: Callable[[], object]) -> None:
        self._at_end.append(callback)

    def close(self) -> None:
        """Finish every table, even if a callback fails, so that a run cut short keeps what it has."""
        with ExitStack() as steps:
            steps.callback(self._close_tables)
            while self._at_end:
                steps.callback(self._at_end.pop())

    def discard(self) -> None:
        """Let go of the files of a run that never began, so that its folder can be removed."""
        self._at_end.clear()
        self._close_tables()

    def _close_tables(self) -> None:
        with ExitStack() as tables:
            while self._tables:
                tables.callback(self._tables.popitem()[1].close)
