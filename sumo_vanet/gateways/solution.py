"""The evaluator of gateway selection, and the ways to choose from a front."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sumo_vanet.common.arrays import Floats, Ints
from sumo_vanet.common.errors import InputError
from sumo_vanet.gateways.eligibility import NONE, shared_traffic
from sumo_vanet.gateways.problem import GatewayProblem


@dataclass(frozen=True)
class GatewaySolution:
    """`assignment` maps client ids to gateway ids. `violations` counts the clients that break a rule."""

    connected: int
    shared_traffic: float
    mean_gateway_traffic: float
    max_gateway_traffic: float
    gateways_used: int
    violations: int
    assignment: Mapping[str, str] = field(hash=False)

    def summary(self) -> dict[str, Any]:
        return dict(vars(self))


@dataclass(frozen=True)
class GatewayResult:
    """`exact` says that the answer is proven, and `note` why not. `seconds` is the method's run time."""

    method: str
    chosen: GatewaySolution
    front: tuple[GatewaySolution, ...]
    exact: bool
    note: str | None = None
    seconds: float = field(default=0.0, compare=False)

    def summary(self) -> dict[str, Any]:
        plain = {"method": self.method, "exact": self.exact, "note": self.note}
        return plain | {
            "chosen": self.chosen.summary(),
            "front": [solution.summary() for solution in self.front],
        }


def evaluate(problem: GatewayProblem, assignment: Mapping[str, str] | Ints) -> GatewaySolution:
    """Score an assignment: client ids to gateway ids, or each client's gateway index, with -1 for none."""
    gateways = (
        gateway_indices(problem, assignment)
        if isinstance(assignment, Mapping)
        else np.asarray(assignment, np.int64)
    )
    eligibility, connected = problem.eligibility, gateways >= 0
    clients = np.bincount(gateways[connected])
    loads = np.bincount(gateways[connected], eligibility.traffic[connected])[clients > 0]
    ineligible = int((connected & (eligibility.choice_of(gateways) == NONE)).sum())
    return GatewaySolution(
        connected=int(connected.sum()),
        shared_traffic=round(shared_traffic(gateways, eligibility.traffic), 9),
        mean_gateway_traffic=float(loads.mean()) if len(loads) else 0.0,
        max_gateway_traffic=float(loads.max(initial=0)),
        gateways_used=len(loads),
        violations=ineligible + int(np.maximum(clients - eligibility.capacity, 0).sum()),
        assignment=dict(
            zip(
                problem.clients.ids[connected].tolist(),
                problem.gateways.ids[gateways[connected]].tolist(),
                strict=True,
            )
        ),
    )


def gateway_indices(problem: GatewayProblem, assignment: Mapping[str, str]) -> Ints:
    index = {name: place for place, name in enumerate(problem.gateways.ids)}
    if unknown := (set(assignment) - set(problem.clients.ids)) | (set(assignment.values()) - set(index)):
        raise InputError(f"The assignment names '{min(unknown)}', which is not a vehicle of that role.")
    return np.array(
        [index[assignment[name]] if name in assignment else NONE for name in problem.clients.ids],
        dtype=np.int64,
    )


def undominated(costs: Floats) -> Ints:
    """Return the numbers of clients at which no larger number costs as little."""
    beyond = np.append(np.minimum.accumulate(costs[::-1])[::-1][1:], np.inf)
    return np.flatnonzero(costs.round(9) < beyond.round(9))


def pareto_front(solutions: Iterable[GatewaySolution]) -> list[GatewaySolution]:
    """Keep the solutions that no other dominates, the most connected first."""
    front: list[GatewaySolution] = []
    for solution in sorted(solutions, key=lambda each: (-each.connected, each.shared_traffic)):
        if not front or solution.shared_traffic < front[-1].shared_traffic:
            front.append(solution)
    return front


def preferred(
    connected: Sequence[int] | Ints, shared: Sequence[float] | Floats, weights: tuple[float, float] | None
) -> int:
    """Return the place on a front of the best weighted sum or, without weights, of the Nash point (eq. 9).

    A tie goes to the point that connects more.
    """
    clients, traffic = np.asarray(connected), np.asarray(shared)
    if weights is None:
        merit = (clients - clients.min()) * (traffic.max() - traffic)
    else:
        merit = (weights[0] * clients - weights[1] * traffic) / sum(weights)
    return int(np.lexsort((clients, merit.round(9)))[-1])
