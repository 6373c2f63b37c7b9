"""Ending the processes that this one started, on every system."""

import os
import signal
import sys
import threading
import time
from contextlib import suppress

import psutil

_SECONDS_BETWEEN_LOOKS = 0.25


def kill_descendants() -> None:
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            # A resource tracker ends by itself, after it has freed what the others leave.
            if "resource_tracker" not in " ".join(process.cmdline()):
                process.kill()


def _end_with_descendants() -> None:
    if sys.platform == "win32":
        kill_descendants()
    else:
        # What another thread starts from now on is in this new group, which is killed in one stroke.
        with suppress(OSError):
            os.setpgid(0, 0)
        kill_descendants()
        with suppress(OSError):
            os.killpg(os.getpid(), signal.SIGKILL)
    os._exit(1)


def end_with(parent_id: int) -> None:
    """Make this process and its descendants end when that process does, however it ends."""

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            parent = psutil.Process(parent_id)
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(_SECONDS_BETWEEN_LOOKS)
        _end_with_descendants()

    threading.Thread(target=watch, name="parent watch", daemon=True).start()


def how_it_ended(code: int) -> str:
    """Put a process's return code into words that follow "it"."""
    if code < 0:
        with suppress(ValueError):
            return f"was ended by {signal.Signals(-code).name}"
    # Windows has no signals, and tells of a crash by a status such as 0xC0000005.
    return f"crashed with status 0x{code:X}" if code >= 0xC0000000 else f"ended with code {code}"
