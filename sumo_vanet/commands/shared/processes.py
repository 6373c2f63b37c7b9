"""Spreading independent runs over this machine's cores."""

from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, wait
from typing import Any, TypeVar

from sumo_vanet.common.errors import InputError, SimulationError
from sumo_vanet.common.interrupts import POLL_SECONDS
from sumo_vanet.common.progress import Progress, collect_warnings, log
from sumo_vanet.files.dialect import Dialect, current_dialect, reading

Value = TypeVar("Value")


def _in_a_worker(
    function: Callable[..., Value], arguments: Sequence[Any], dialect: Dialect
) -> tuple[Value, list[str]]:
    with reading(**dialect._asdict()), collect_warnings() as warnings:
        return function(*arguments), warnings


def worker_count(workers: int | None) -> int:
    """By default there is a worker for each core."""
    import loky

    if workers is not None and workers < 1:
        raise InputError(f"--workers must be at least 1, not {workers}.")
    return workers or int(loky.cpu_count())


def in_processes(
    function: Callable[..., Value],
    calls: Sequence[Sequence[Any]],
    workers: int,
    progress: Progress,
    stage: str,
) -> list[Value]:
    """Return `function(*arguments)` for each of the `calls`, in order. The first error stops them all."""
    progress.stage(stage, len(calls))
    results: list[Value] = []
    if min(workers, len(calls)) == 1:
        for arguments in calls:
            results.append(function(*arguments))
            progress.advance(len(results))
        return results
    from sumo_vanet.commands.shared.worker_pool import WorkerPool

    pool, told = WorkerPool(min(workers, len(calls))), set()
    try:
        for future in [
            pool.submit(_in_a_worker, function, arguments, current_dialect()) for arguments in calls
        ]:
            while not future.done():
                wait([future], POLL_SECONDS)
            result, warnings = future.result()
            for warning in warnings:
                if warning not in told:
                    told.add(warning)
                    log.warning("%s", warning)
            results.append(result)
            progress.advance(len(results))
    except BrokenExecutor:
        raise SimulationError("A worker process died. If memory ran out, lower --workers.") from None
    finally:
        pool.close(kill=len(results) < len(calls))
    return results
