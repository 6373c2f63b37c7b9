"""Running cases on this machine or on a Dask cluster.

A case that fails, or kills its process, fails alone.
"""

import queue
import threading
import traceback
from collections.abc import Generator, Sequence
from itertools import islice
from typing import Any, NamedTuple

from sumo_vanet.common.errors import InputError, InstallationError, SumoVanetError
from sumo_vanet.common.progress import collect_warnings
from sumo_vanet.files.atomic import to_plain
from sumo_vanet.studies.design import Case

_DIED = "Its process died. It may have run out of memory, or SUMO crashed."
_IDLE_SECONDS, _CONNECT_SECONDS = 15, 15

# libsumo holds one simulation in a process, however many threads a Dask worker has.
_ONE_AT_A_TIME = threading.Lock()


class Ended(NamedTuple):
    rows: Sequence[Any] = ()
    warnings: Sequence[str] = ()
    error: str | None = None


def run_case(case: Case) -> Ended:
    with _ONE_AT_A_TIME, collect_warnings() as warnings:
        try:
            return Ended(to_plain(case.function(*case.arguments)), warnings)
        except SumoVanetError as error:
            return Ended(error=str(error))
        except Exception as error:
            return Ended(error="".join(traceback.format_exception(error, limit=-1)).strip())


def on_this_machine(cases: Sequence[Case], workers: int) -> Generator[tuple[Case, Ended]]:
    """Yield cases as they end. Each worker has a pool to itself, since a death breaks a whole pool."""
    import loky

    waiting, ended = iter(cases), queue.SimpleQueue[tuple[int, Case, Any]]()
    # Idle workers time out, so that none outlives a study that was killed.
    pools = [loky.ProcessPoolExecutor(1, timeout=_IDLE_SECONDS) for _ in cases[:workers]]

    def feed(worker: int) -> None:
        if case := next(waiting, None):
            pools[worker].submit(run_case, case).add_done_callback(
                lambda future: ended.put((worker, case, future))
            )

    try:
        for worker in range(len(pools)):
            feed(worker)
        for _ in cases:
            worker, case, future = ended.get()
            if died := future.exception():
                pools[worker].shutdown(wait=False)
                pools[worker] = loky.ProcessPoolExecutor(1, timeout=_IDLE_SECONDS)
            feed(worker)
            yield case, Ended(error=_DIED) if died else future.result()
    finally:
        for pool in pools:
            pool.shutdown(kill_workers=True)


def connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InstallationError(
            "--scheduler needs Dask. Install this package with its extra [cluster]."
        ) from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address} ({error}). Check the address.") from None


def on_a_cluster(cases: Sequence[Case], client: Any) -> Generator[tuple[Case, Ended]]:
    """Yield cases as they end. Dask itself runs again what a lost worker had."""
    from distributed import as_completed

    waiting, running = iter(cases), as_completed(loop=client.loop)
    case_of: dict[str, Case] = {}

    def feed() -> None:
        # A case carries its input files, so only a few wait on the scheduler at once.
        room = 2 * max(len(client.nthreads()), 2) - len(case_of)
        for case in islice(waiting, max(room, 0)):
            future = client.submit(run_case, case, pure=False)
            case_of[future.key] = case
            running.add(future)

    feed()
    for future in running:
        case = case_of.pop(future.key)
        try:
            ended = future.result()
        except Exception as error:
            ended = Ended(error=f"The cluster could not run it: {error!r}")
        feed()
        yield case, ended
