"""Covering junctions, beside spopt's location set covering problem."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from measure import table, timed
from placement import JUNCTIONS
from scipy.spatial.distance import cdist

from sumo_vanet import Junctions, read_junctions
from sumo_vanet.placement import intersections

RANGE, MOST_SECONDS = 250, 120


def _central(city: Junctions, count: int) -> Junctions:
    kept = np.sort(np.argsort(np.hypot(*(city.xy - np.median(city.xy, axis=0)).T))[:count])
    return Junctions(
        tuple(city.ids[each] for each in kept), city.xy[kept], city.density[kept], city.popularity[kept]
    )


def _lscp(junctions: Junctions) -> str:
    import pulp
    from spopt.locate import LSCP

    model = LSCP.from_cost_matrix(cdist(junctions.xy, junctions.xy), RANGE)
    model.solve(pulp.PULP_CBC_CMD(msg=False, timeLimit=MOST_SECONDS), results=False)
    proven = model.problem.sol_status == pulp.LpSolutionOptimal
    return f"{model.problem.objective.value():.0f}" + ", stopped" * (not proven)


def _best(junctions: Junctions) -> intersections.IntersectionSolution:
    return intersections.solve(intersections.IntersectionProblem(junctions, RANGE)).chosen


def covering(data: Path, scratch: Path) -> None:
    """The junctions nearest the middle of the Málaga core, at 250 m: LSCP with CBC, and `best`."""
    city = read_junctions(data / JUNCTIONS)
    for method in (_lscp, _best):
        method(_central(city, 300))

    def rows() -> Iterator[list[object]]:
        for count in (500, 1000, 1200, 1500):
            (theirs, their_time), (ours, our_time) = (
                timed(method, _central(city, count)) for method in (_lscp, _best)
            )
            times = f"{their_time:.1f} s", f"{our_time:.2f} s", f"{their_time / our_time:.1f}"
            yield [f"{count:,}", theirs, len(ours.plan), f"{ours.bound:g}", *times]

    table(
        ["Junctions", "LSCP's RSUs", "`best`'s", "Bound", "LSCP's time", "`best`'s", "Times faster"], rows()
    )
