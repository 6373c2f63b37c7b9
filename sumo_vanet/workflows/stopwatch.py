"""Timing a run's stages."""

import time
from collections.abc import Iterator
from contextlib import contextmanager


class Stopwatch:
    """Wall-clock seconds by stage."""

    def __init__(self) -> None:
        self._start = time.perf_counter()
        self._seconds: dict[str, float] = {}

    @contextmanager
    def timing(self, stage: str) -> Iterator[None]:
        start = time.perf_counter()
        try:
            yield
        finally:
            self._seconds[stage] = self._seconds.get(stage, 0) + time.perf_counter() - start

    def summary(self) -> dict[str, float]:
        return {
            stage: round(seconds, 3)
            for stage, seconds in (self._seconds | {"total": time.perf_counter() - self._start}).items()
        }
