"""Ending a command, and all that it started, soon after it is told to.

The signal raises KeyboardInterrupt, so that the command can save what it has. A second thread hears of the
signal too. It raises the interrupt again if a library swallows it, and ends the process itself if the main
thread is stuck in compiled code.
"""

import _thread
import atexit
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import NoReturn

INTERRUPTED = 130

# The main thread gets half of the two seconds that a command may take to stop.
_SECONDS_BETWEEN_LOOKS, _LOOKS_BEFORE_ABANDONING = 0.1, 9
# Tools such as `timeout` send a signal twice. Only a later one means that the user will not wait for a save.
_SECONDS_OF_ECHO = 2.0
_SECONDS_TO_TIDY = 1.0

# Whichever thread holds this ends the process.
_ending = threading.RLock()
_first_signal: float | None = None


def was_interrupted() -> bool:
    """Say if a signal came. Libraries turn its KeyboardInterrupt into errors of their own."""
    return _first_signal is not None


def run_stoppably(command: Callable[[], object]) -> None:
    """Run a process's whole work. Being told to end, or losing the terminal, is the same as Ctrl-C."""
    if signal.getsignal(signal.SIGTERM) is _on_signal:
        command()
        return
    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, name)]
    if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        numbers.append(signal.SIGHUP)
    # Python writes each signal's number here as it arrives, before any handler runs.
    heard, told = socket.socketpair()
    told.setblocking(False)
    signal.set_wakeup_fd(told.detach(), warn_on_full_buffer=False)
    threading.Thread(target=_watch, args=(heard, numbers), name="signal watch", daemon=True).start()
    sys.unraisablehook = lambda fault: None if was_interrupted() else sys.__unraisablehook__(fault)
    try:
        for number in numbers:
            signal.signal(number, _on_signal)
        command()
    except BaseException as error:
        if not was_interrupted():
            raise
        _end(announce=not isinstance(error, SystemExit))
    finally:
        # The work is done, and a signal could only spoil the tidying.
        for number in numbers:
            signal.signal(number, signal.SIG_IGN)
    if was_interrupted():
        _end(announce=True)


def _on_signal(*_: object) -> None:
    global _first_signal
    with _ending:
        _first_signal = _first_signal or time.monotonic()
    if not _is_stopping(sys.exception()) or time.monotonic() > _first_signal + _SECONDS_OF_ECHO:
        raise KeyboardInterrupt


def _is_stopping(error: BaseException | None) -> bool:
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return error is not None


def _main_is_stopping() -> bool:
    handled = sys._current_exceptions().get(threading.main_thread().ident or 0)
    # A tuple up to Python 3.11.
    return _is_stopping(handled[1] if isinstance(handled, tuple) else handled)


def _interrupt_main() -> None:
    if sys.platform == "win32":
        _thread.interrupt_main()
    else:
        # Only a real signal wakes a thread that sleeps.
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)


def _watch(heard: socket.socket, numbers: list[int]) -> None:
    while heard.recv(1)[0] not in numbers:
        pass
    deaf_for = 0
    while deaf_for < _LOOKS_BEFORE_ABANDONING:
        time.sleep(_SECONDS_BETWEEN_LOOKS)
        deaf_for = 0 if _main_is_stopping() else deaf_for + 1
        if deaf_for > 1:
            _interrupt_main()
    from sumo_vanet.common.interrupts import last_wishes

    with _ending:
        for wish in last_wishes[::-1]:
            with suppress(Exception):
                wish()
        _end(announce=True)


def _end(*, announce: bool) -> NoReturn:
    """Leave without waiting for threads, which may be deep in compiled code."""
    with _ending:
        try:
            from sumo_vanet.common.children import kill_descendants

            with suppress(OSError, ValueError):
                if announce:
                    print("Interrupted.", file=sys.stderr)
                if sys.stderr.isatty() and announce:
                    print("\x1b[?25h", end="", file=sys.stderr)  # A progress bar may have hidden the cursor.
                sys.stdout.flush()
                sys.stderr.flush()
            kill_descendants()
            threading.Timer(_SECONDS_TO_TIDY, os._exit, [INTERRUPTED]).start()
            # These remove the temporary folders and unfinished files of the threads that are left behind.
            atexit._run_exitfuncs()
        finally:
            os._exit(INTERRUPTED)
