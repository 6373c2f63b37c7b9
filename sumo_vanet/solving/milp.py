"""The call to HiGHS."""

import threading
from typing import Any, NamedTuple

import numpy as np

from sumo_vanet.common.arrays import Bools, Floats
from sumo_vanet.common.interrupts import POLL_SECONDS
from sumo_vanet.solving.search import Search

_NODES = 3000
# With a start from a local search only the proof is left, which HiGHS's heuristics and trial branches slow.
_FOR_A_PROOF = {
    "mip_heuristic_effort": 0.0,
    **{
        f"mip_heuristic_run_{name}": False
        for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")
    },
    "mip_pscost_minreliable": 0,
    "mip_allow_restart": False,
}


class Answer(NamedTuple):
    """`chosen` says which binary variables are 1, and is None if no solution was found."""

    chosen: Bools | None
    bound: float
    proven: bool


def minimise(
    costs: Floats,
    rows: Any,
    lower: Floats,
    upper: Floats,
    binaries: int,
    search: Search,
    start: Floats | None = None,
) -> Answer:
    """Minimise over variables between 0 and 1, the first `binaries` of them whole, within a node limit."""
    import highspy

    solver = highspy.Highs()
    options = {
        "output_flag": False,
        "mip_rel_gap": 0.0,
        "mip_abs_gap": 1e-7,
        "mip_max_nodes": int(_NODES * search.effort) + 1,
        "time_limit": max(search.seconds_left, 0.01),
    }
    for name, value in (options | ({} if start is None else _FOR_A_PROOF)).items():
        solver.setOptionValue(name, value)
    matrix, count = rows.tocsr(), len(costs)
    solver.addVars(count, np.zeros(count), np.ones(count))
    solver.changeColsCost(count, np.arange(count), costs)
    solver.changeColsIntegrality(binaries, np.arange(binaries), np.ones(binaries, np.uint8))
    solver.addRows(len(lower), lower, upper, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
    if start is not None:
        solver.setSolution(len(start), np.arange(len(start)), start)
    _run(solver)
    info, status = solver.getInfo(), solver.getModelStatus()
    if status == highspy.HighsModelStatus.kInfeasible:
        return Answer(None, np.inf, True)
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    chosen = np.array(solver.getSolution().col_value[:binaries]) > 0.5 if found else None
    return Answer(chosen, info.mip_dual_bound, status == highspy.HighsModelStatus.kOptimal)


def _run(solver: Any) -> None:
    """HiGHS cannot be interrupted, only asked to stop, so it gets a thread that nothing interrupts."""
    stop, faults = threading.Event(), []

    def solve() -> None:
        try:
            solver.run()
            # On Windows, a thread that ends while HiGHS's own are alive can hang.
            solver.resetGlobalScheduler(False)
        except Exception as error:
            faults.append(error)

    def pass_on(event: Any) -> None:
        event.data_in.user_interrupt = stop.is_set()

    solver.cbMipInterrupt += pass_on
    thread = threading.Thread(target=solve, name="HiGHS", daemon=False)
    try:
        thread.start()
        while thread.is_alive():
            thread.join(POLL_SECONDS)
    finally:
        stop.set()
    if faults:
        raise faults[0]
