"""Running cases on this machine or on a Dask cluster.

A case that fails, or kills its process, fails alone.
"""

from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait

from sumo_vanet.commands.shared.worker_pool import WorkerPool
from sumo_vanet.common.interrupts import POLL_SECONDS
from sumo_vanet.studies.cluster import connect as connect
from sumo_vanet.studies.cluster import on_a_cluster as on_a_cluster
from sumo_vanet.studies.design import Case
from sumo_vanet.studies.endings import DIED
from sumo_vanet.studies.endings import Ended as Ended
from sumo_vanet.studies.endings import run_case as run_case


def on_this_machine(cases: Sequence[Case], workers: int) -> Generator[tuple[Case, Ended]]:
    """Yield cases as they end. Each worker has a pool to itself, since a death breaks a whole pool."""
    waiting, pools = iter(cases), [WorkerPool(1) for _ in cases[:workers]]
    running: dict[Future[Ended], tuple[int, Case]] = {}

    def feed(worker: int) -> None:
        if case := next(waiting, None):
            running[pools[worker].submit(run_case, case)] = worker, case

    try:
        for worker in range(len(pools)):
            feed(worker)
        while running:
            for future in wait(running, POLL_SECONDS, FIRST_COMPLETED).done:
                worker, case = running.pop(future)
                if died := future.exception():
                    pools[worker].close(kill=True)
                    pools[worker] = WorkerPool(1)
                feed(worker)
                yield case, Ended(error=DIED) if died else future.result()
    finally:
        for pool in pools:
            pool.close(kill=True)
