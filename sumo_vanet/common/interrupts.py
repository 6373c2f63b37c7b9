"""Keeping long work open to Ctrl-C.

Python raises KeyboardInterrupt in the main thread only, and only between two bytecodes. So compiled code
that runs for long goes to another thread, and the main thread waits for it.
"""

import contextvars
import ctypes
import queue
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, wait
from contextlib import contextmanager
from functools import partial, wraps
from types import TracebackType
from typing import Any, ParamSpec, Self, TypeVar

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")

#: How long a wait may block. Windows interrupts no wait, and no system does in another thread than the main.
POLL_SECONDS = 0.1
# Long enough for a stopped thread to end its program and tidy up, and short enough not to be felt.
_SECONDS_TO_UNWIND = 0.3

#: What `if_abandoned` has registered, outermost first.
last_wishes: list[Callable[[], object]] = []

# The threads that are inside an `unbroken` call, and whether each is owed an interrupt.
_sheltered: dict[int, bool] = {}
_shelter = threading.Lock()


class _Task(Future[Value]):
    def result(self, timeout: float | None = None) -> Value:
        while timeout is None and not self.done():
            wait([self], POLL_SECONDS)
        return super().result(timeout)


class Threads(Executor):
    """A thread pool for a `with` block. An error in the block stops the threads, where others wait for them.

    A thread that is inside compiled code stops when that returns, and nothing waits for it.
    """

    def __init__(self, count: int) -> None:
        self._count = count
        self._threads: list[threading.Thread] = []
        self._jobs = queue.SimpleQueue[tuple[Future[Any], Callable[[], Any]] | None]()
        self._tasks: set[Future[Any]] = set()
        self._busy: set[int] = set()
        self._lock, self._stopped = threading.Lock(), False

    def submit(
        self, fn: Callable[Arguments, Value], /, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Future[Value]:
        task = _Task[Value]()
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        self._jobs.put((task, partial(contextvars.copy_context().run, fn, *args, **kwargs)))
        if len(self._threads) < min(self._count, len(self._tasks)):
            thread = threading.Thread(target=self._serve, name="sumo-vanet", daemon=True)
            thread.start()
            self._threads.append(thread)
        return task

    def _serve(self) -> None:
        while (job := self._jobs.get()) and (task := job[0]).set_running_or_notify_cancel():
            try:
                with self._stoppable():
                    value = job[1]()
            except BaseException as error:
                task.set_exception(error)
            else:
                task.set_result(value)

    @contextmanager
    def _stoppable(self) -> Iterator[None]:
        with self._lock:
            if self._stopped:
                raise KeyboardInterrupt
            self._busy.add(threading.get_ident())
        try:
            yield
        finally:
            with self._lock:
                self._busy.discard(threading.get_ident())

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None
    ) -> None:
        try:
            while error is None and wait(self._tasks.copy(), POLL_SECONDS).not_done:
                pass
        finally:
            self._stop()

    def _stop(self) -> None:
        with self._lock:
            self._stopped = True
            _interrupt(self._busy)
        for _ in range(self._count):
            self._jobs.put(None)
        deadline = time.monotonic() + _SECONDS_TO_UNWIND
        for thread in self._threads:
            thread.join(max(deadline - time.monotonic(), 0))


def _interrupt(threads: Iterable[int]) -> None:
    with _shelter:
        for thread in threads:
            if thread in _sheltered:
                _sheltered[thread] = True
            else:
                ctypes.pythonapi.PyThreadState_SetAsyncExc(
                    ctypes.c_ulong(thread), ctypes.py_object(KeyboardInterrupt)
                )


def unbroken(function: Callable[Arguments, Value]) -> Callable[Arguments, Value]:
    """Let a call of `function` finish before the thread that is in it is stopped."""

    @wraps(function)
    def sheltered(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Value:
        if (thread := threading.get_ident()) in _sheltered:
            return function(*args, **kwargs)
        try:
            with _shelter:
                _sheltered[thread] = False
            return function(*args, **kwargs)
        finally:
            with _shelter:
                if _sheltered.pop(thread, False):
                    raise KeyboardInterrupt

    return sheltered


def interruptible(function: Callable[Arguments, Value]) -> Callable[Arguments, Value]:
    """Let Ctrl-C reach the caller of `function` at once, whatever compiled code it is in.

    The function may run on for a moment afterwards, so it must change nothing that its caller still needs.
    """

    @wraps(function)
    def aside(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Value:
        # A profiler would see nothing but the wait.
        if threading.current_thread() is not threading.main_thread() or sys.getprofile():
            return function(*args, **kwargs)
        with Threads(1) as thread:
            return thread.submit(function, *args, **kwargs).result()

    return aside


@contextmanager
def if_abandoned(wish: Callable[[], object]) -> Iterator[None]:
    """Call `wish`, in another thread, if a command is told to end and this block is stuck in compiled code.

    The process ends straight afterwards, so the block's own `except` and `finally` never run.
    """
    last_wishes.append(wish)
    try:
        yield
    finally:
        last_wishes.remove(wish)
