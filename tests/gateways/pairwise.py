"""The paper's own model (eq. 3), with a Y for every two clients, as an oracle."""

import time
from itertools import combinations

import numpy as np
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import coo_array


def eligible(problem):
    """The default rules, pair by pair."""
    clients, gateways = problem.clients, problem.gateways
    near = np.linalg.norm(clients.xy[:, None] - gateways.xy, axis=2) <= 500
    alike = abs(clients.speed[:, None] - gateways.speed) <= 15
    return (
        near
        & alike
        & (np.cos(np.radians(clients.heading[:, None] - gateways.heading)) >= np.cos(np.radians(45)) - 1e-12)
    )


def pairwise_front(problem, seconds=np.inf):
    """Return (connected, shared traffic) from the most connected down, one solve in HiGHS for each point.

    After `seconds` it gives up, and returns the points that it has proven.
    """
    deadline = time.monotonic() + seconds
    allowed, traffic = eligible(problem), problem.clients.traffic
    links, pairs = allowed.size, list(combinations(range(len(traffic)), 2))
    x = np.arange(links).reshape(allowed.shape)
    # Rows that the eligibility already satisfies are left out, which only helps the model.
    rows = [dict.fromkeys(own, 1) for own in x]
    for y, (one, other) in enumerate(pairs, start=links):
        for gateway in np.flatnonzero(allowed[one] | allowed[other]):
            a, b = x[one, gateway], x[other, gateway]
            rows += [{a: 1, b: 1, y: -1}, {a: 1, b: -1, y: 1}, {a: -1, b: 1, y: 1}]
    row, column, value = zip(
        *((index, *entry) for index, entries in enumerate(rows) for entry in entries.items()), strict=True
    )
    rules = LinearConstraint(coo_array((value, (row, column)), shape=(len(rows), links + len(pairs))), ub=1)
    connected = np.append(np.ones(links), np.zeros(len(pairs)))
    shared = np.append(np.zeros(links), [traffic[one] + traffic[other] for one, other in pairs])

    def least(objective, at_least):
        bounds = (0, np.append(allowed.ravel(), np.ones(len(pairs))))
        constraints = [rules, LinearConstraint(connected, lb=at_least)]
        options = {"mip_rel_gap": 0, "time_limit": max(deadline - time.monotonic(), 0)}
        solved = milp(objective, constraints=constraints, integrality=1, bounds=bounds, options=options)
        return solved.fun if solved.status == 0 else np.nan

    front = []
    for count in range(round(-least(-connected, 0)), -1, -1):
        cost = round(least(shared, count), 5)
        if np.isnan(cost):
            break
        front += [(count, cost)] * (not front or cost < front[-1][1])
        if cost == 0:
            break
    return front
