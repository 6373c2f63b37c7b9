"""How long work tells its caller where it stands."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

log = logging.getLogger("sumo_vanet")


class Progress:
    """Receives progress and ignores it. Subclass it to show progress."""

    def stage(self, name: str, total: float | None = None) -> None:
        """A stage begins, with `total` units of work where that is known."""

    def advance(self, done: float, note: str = "") -> None:
        """The current stage has done `done` units so far."""


SILENT = Progress()


class _Collector(logging.Handler):
    def __init__(self, messages: list[str]) -> None:
        super().__init__(logging.WARNING)
        self.messages = messages

    def emit(self, record: logging.LogRecord) -> None:
        self.messages.append(record.getMessage())


@contextmanager
def collect_warnings(messages: list[str] | None = None) -> Iterator[list[str]]:
    """Gather the package's logged warnings, so that a result can carry them, in `messages` if given."""
    collector = _Collector([] if messages is None else messages)
    log.addHandler(collector)
    try:
        yield collector.messages
    finally:
        log.removeHandler(collector)
