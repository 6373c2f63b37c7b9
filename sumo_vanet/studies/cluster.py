"""Running cases on a Dask cluster.

Dask blames a worker's death on every task that was queued there, and tries the guilty one on further workers.
So a case runs in a child of its worker, and is handed to a worker only when that has a thread free for it.
"""

import multiprocessing
import threading
import time
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import wait
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from sumo_vanet.commands.shared.worker_pool import WorkerPool
from sumo_vanet.common.digests import code_digest
from sumo_vanet.common.errors import InputError, InstallationError, SumoVanetError
from sumo_vanet.common.interrupts import POLL_SECONDS
from sumo_vanet.common.progress import log
from sumo_vanet.common.version import __version__
from sumo_vanet.studies.design import Case
from sumo_vanet.studies.endings import DIED, Ended, run_case
from sumo_vanet.toolchain.programs import sumo_version

_SECONDS_TO_CONNECT, _SECONDS_TO_CLOSE = 15, 0.5
# An idle child gives its memory back, and the next case pays for the imports again.
_IDLE_SECONDS = 15
# The first loss may be another run's doing, and the second a machine's.
_LOSSES_ALLOWED = 2

_of_this_thread = threading.local()


class _Installed(NamedTuple):
    version: str
    source: str
    sumo: str | None


def _installed() -> _Installed:
    sumo = None
    with suppress(SumoVanetError):
        sumo = sumo_version()
    return _Installed(__version__, code_digest(), sumo)


def _run_in_a_child(case: Case) -> Ended:
    """Runs on a worker, each thread of which keeps one child."""
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    if getattr(_of_this_thread, "pool", None) is None:
        # Python lets a daemon, as a nanny's worker is, have no children lest they outlive it. Ours do not.
        if multiprocessing.current_process().daemon:
            multiprocessing.current_process().daemon = False
        _of_this_thread.pool = WorkerPool(1, _IDLE_SECONDS)
    pool, _of_this_thread.pool = _of_this_thread.pool, None
    future = pool.submit(run_case, case)
    while not future.done() and task.state != "cancelled":
        wait([future], POLL_SECONDS)
    if not future.done() or future.exception():
        pool.close(kill=True)
        return Ended(error=DIED)
    _of_this_thread.pool = pool
    return future.result()


@contextmanager
def connect(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise InstallationError(
            "--scheduler needs Dask. Install this package with its extra [cluster]."
        ) from None
    try:
        client = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address} ({error}). Check the address.") from None
    try:
        yield client
    finally:
        # A scheduler that hangs would hold up the close for as long as it may take to connect.
        closing = threading.Thread(target=_close, args=(client,), daemon=True)
        closing.start()
        closing.join(_SECONDS_TO_CLOSE)


def _close(client: Any) -> None:
    with suppress(Exception):
        client.close()


class _Attempt(NamedTuple):
    """`losses` counts the workers that were lost while they had this case."""

    case: Case
    losses: int = 0


class _Workers:
    """The cluster's workers, each of which is asked what it has installed before it gets a case."""

    def __init__(self, client: Any) -> None:
        self._client, self._address, self._ours = client, client.scheduler.address, _installed()
        self._refusals: dict[str, str | None] = {}
        self._waiting = False

    def threads(self) -> dict[str, int]:
        """Return how many threads each usable worker has."""
        present = self._present()
        for address in present.keys() - self._refusals.keys():
            self._examine(address)
        usable = {
            address: count for address, count in present.items() if self._refusals.get(address, "?") is None
        }
        if present and all(map(self._refusals.get, present)):
            address = min(present)
            raise InputError(
                f"No worker of the cluster can be used. That at {address} {self._refusals[address]}. "
                "Install the same sumo-vanet on every machine, and restart the workers."
            )
        if not present and not self._waiting:
            log.warning(
                "The cluster has no workers, so the study is waiting. Start one with: dask worker %s",
                self._address,
            )
        self._waiting = not present
        return usable

    def _present(self) -> dict[str, int]:
        with suppress(Exception):
            if self._client.status == "running":
                return self._client.nthreads()
        raise SumoVanetError(f"The connection to the Dask scheduler at {self._address} was lost.")

    def _examine(self, address: str) -> None:
        ours, refusal = self._ours, None
        try:
            theirs = self._client.run(_installed, workers=[address])[address]
        except (OSError, KeyError):
            return  # It is leaving, or will be asked again.
        except Exception as error:
            refusal = f"lacks sumo-vanet, or has another version than this machine's {ours.version} ({error})"
        else:
            if theirs.version != ours.version:
                refusal = f"has version {theirs.version} of sumo-vanet, and this machine {ours.version}"
            elif theirs.source != ours.source:
                refusal = f"has another version of sumo-vanet's code, though both are called {ours.version}"
            elif theirs.sumo and ours.sumo and theirs.sumo != ours.sumo:
                log.warning(
                    "A worker has SUMO %s and this machine %s, so its traffic may differ.",
                    theirs.sumo,
                    ours.sumo,
                )
        self._refusals[address] = refusal
        if refusal:
            log.warning("The worker at %s is refused: it %s.", address, refusal)


def on_a_cluster(cases: Sequence[Case], client: Any) -> Generator[tuple[Case, Ended]]:
    """Yield cases as they end. What a lost worker had is run again, on a worker that has nothing else."""
    from distributed import KilledWorker

    waiting, workers = deque(map(_Attempt, cases)), _Workers(client)
    running: dict[Any, tuple[str, _Attempt]] = {}
    try:
        while waiting or running:
            threads = workers.threads()
            for address, count in threads.items():
                here = [attempt for worker, attempt in running.values() if worker == address]
                while waiting and _has_room(here, count, waiting[0]):
                    here.append(attempt := waiting.popleft())
                    future = client.submit(_run_in_a_child, attempt.case, workers=[address], pure=False)
                    running[future] = address, attempt
            _wait_for_any(list(running))
            for future, (address, (case, losses)) in list(running.items()):
                error = future.exception() if future.status == "error" else None
                if address not in threads or isinstance(error, KilledWorker):
                    del running[future]
                    future.cancel()
                    if losses < _LOSSES_ALLOWED:
                        waiting.append(_Attempt(case, losses + 1))
                    else:
                        yield case, Ended(error=f"Its worker died each of {losses + 1} times that it ran.")
                elif future.done() and (ended := _fetched(future)):
                    del running[future]
                    yield case, ended
    finally:
        for future in running:
            future.release()


def _has_room(here: Sequence[_Attempt], threads: int, attempt: _Attempt) -> bool:
    return not here or (len(here) < threads and not any(each.losses for each in (*here, attempt)))


def _wait_for_any(futures: Sequence[Any]) -> None:
    """Return in time to notice a worker that comes or goes."""
    deadline = time.monotonic() + 0.5
    while time.monotonic() < deadline and not any(future.done() for future in futures):
        time.sleep(0.01)


def _fetched(future: Any) -> Ended | None:
    """Return nothing yet if the worker went before its result was fetched."""
    try:
        return future.result(timeout=5)
    except TimeoutError:
        return None
    except Exception as error:
        return Ended(error=f"The cluster could not run it: {error!r}")
