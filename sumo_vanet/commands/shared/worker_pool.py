"""Worker processes that leave nothing behind, however they or this process end."""

import os
import signal
import sys
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from multiprocessing import resource_tracker
from typing import Any, TypeVar

from sumo_vanet.common.children import end_with

Value = TypeVar("Value")


def _start_worker(parent_id: int, scratch: str) -> None:
    # Ctrl-C reaches every process of a terminal, and it is for the parent to act on.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    tempfile.tempdir = scratch
    end_with(parent_id)


@contextmanager
def _ctrl_c_held() -> Iterator[None]:
    """A worker inherits this, and so prints no traceback if Ctrl-C comes while it starts."""
    if sys.platform == "win32":
        yield
    else:
        # Starting this would let the signal through again.
        resource_tracker.ensure_running()
        before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)


class WorkerPool:
    """`count` processes, which end after `idle_seconds` without work. One death breaks the whole pool."""

    def __init__(self, count: int, idle_seconds: float | None = None) -> None:
        # Unlike multiprocessing, loky does not run the caller's script again, and can kill its workers.
        import loky

        # A worker that is killed cannot remove its own temporary files.
        self._scratch = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        self._pool = loky.ProcessPoolExecutor(
            count, timeout=idle_seconds, initializer=_start_worker, initargs=(os.getpid(), self._scratch.name)
        )

    def submit(self, function: Callable[..., Value], *arguments: Any) -> Future[Value]:
        with _ctrl_c_held():
            return self._pool.submit(function, *arguments)

    def close(self, *, kill: bool) -> None:
        """End the workers once they are done or, with `kill`, now and with all that they started."""
        self._pool.shutdown(kill_workers=kill)
        self._scratch.cleanup()
