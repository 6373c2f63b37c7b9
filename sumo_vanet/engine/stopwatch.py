"""Timing a run's stages."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from statistics import fmean


class Stopwatch:
    """Wall-clock seconds by stage."""

    def __init__(self) -> None:
        self._start = time.perf_counter()
        self._seconds: dict[str, float] = {}
        self._noted: dict[str, float] = {}
        self._inner = 0.0

    @contextmanager
    def timing(self, stage: str) -> Iterator[None]:
        """The time of a stage within this one does not count here."""
        start, around, self._inner = time.perf_counter(), self._inner, 0.0
        try:
            yield
        finally:
            elapsed = time.perf_counter() - start
            self._seconds[stage] = self._seconds.get(stage, 0) + elapsed - self._inner
            self._inner = around + elapsed

    def note(self, name: str, seconds: float) -> None:
        self._noted[name] = seconds

    def note_mean(self, name: str, seconds: Sequence[float]) -> None:
        """Note what a decision takes. The first also loads the compiled code, so it is left out."""
        if seconds:
            self.note(name, round(fmean(seconds[1:] or seconds), 6))

    def summary(self) -> dict[str, float]:
        return {
            stage: round(seconds, 3)
            for stage, seconds in (self._seconds | {"total": time.perf_counter() - self._start}).items()
        } | self._noted
