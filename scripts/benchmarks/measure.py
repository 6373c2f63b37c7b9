"""Timing whole commands and calls, and printing the results as Markdown."""

import os
import re
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, TypeVar

import psutil

from sumo_vanet.toolchain.programs import child_environment

SUMO_VANET = (sys.executable, "-m", "sumo_vanet")

Value = TypeVar("Value")


class Usage(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def run(*command: object, exit_code: int = 0, **variables: object) -> Usage:
    """Run a command from its start to its exit. The memory is the peak of its largest process."""
    start = time.perf_counter()
    words = [str(word) for word in command]
    environment = child_environment() | {name: str(value) for name, value in variables.items()}
    process = subprocess.Popen(
        words, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, env=environment, text=True
    )
    output = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    if os.waitstatus_to_exitcode(status) != exit_code:
        raise SystemExit(f"This failed: {' '.join(words)}")
    return Usage(time.perf_counter() - start, usage.ru_maxrss / 1024, output)


def run_with_children(*command: object, **variables: object) -> Usage:
    """Do as `run`, but the memory is the sum of the peaks of all its processes, as Linux records them."""
    peaks: dict[int, int] = {}
    done = threading.Event()

    def look() -> None:
        while not done.wait(0.5):
            for process in psutil.Process().children(recursive=True):
                with suppress(OSError, TypeError):
                    status = Path(f"/proc/{process.pid}/status").read_text()
                    peaks[process.pid] = int(re.search(r"VmHWM:\s*(\d+)", status)[1])

    threading.Thread(target=look, daemon=True).start()
    try:
        usage = run(*command, **variables)
    finally:
        done.set()
    return usage._replace(megabytes=max(sum(peaks.values()) / 1024, usage.megabytes))


def timed(call: Callable[..., Value], *arguments: object, **options: object) -> tuple[Value, float]:
    start = time.perf_counter()
    return call(*arguments, **options), time.perf_counter() - start


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for row in (header, ["---"] * len(header)):
        print("|", " | ".join(row), "|")
    for cells in rows:
        print("|", " | ".join(map(str, cells)), "|", flush=True)
    print()
