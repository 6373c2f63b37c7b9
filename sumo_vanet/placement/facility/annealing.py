"""Simulated annealing that adds, drops and swaps sites.

A client that must be served may go without for a penalty, which grows for as long as it does.
"""

from typing import NamedTuple

import numpy as np

from sumo_vanet.common.arrays import Bools, Floats, Ints
from sumo_vanet.common.compiled import copy_into, kernel, pick
from sumo_vanet.placement.facility.model import TOLERANCE, Facilities

_NONE = -1
# Cumulative shares of the moves. The rest are drops.
_SLIDE, _RELOCATE, _ADD = 0.80, 0.86, 0.95


class _State(NamedTuple):
    """Client `j`'s costs at the open sites are `costs[first[j]:][:held[j]]`, in no order."""

    best: Floats
    second: Floats
    penalty: Floats
    offer: Floats
    first: Ints
    held: Ints
    costs: Floats
    is_open: Bools


@kernel
def _toggle(model: Facilities, state: _State, site: int) -> int:
    """Open or close a site. Return the change in the number of clients that lack a site they must have."""
    best, second, held, costs, lacking = state.best, state.second, state.held, state.costs, 0
    opening = state.is_open[site] = not state.is_open[site]
    for arc in range(model.start[site], model.start[site + 1]):
        client, cost = model.client[arc], model.cost[arc]
        first = state.first[client]
        if opening:
            lacking -= held[client] == 0 and model.fallback[client] == np.inf
            costs[first + held[client]] = cost
            held[client] += 1
            best[client], second[client] = (
                min(best[client], cost),
                min(second[client], max(best[client], cost)),
            )
            continue
        held[client] -= 1
        lacking += held[client] == 0 and model.fallback[client] == np.inf
        place = first
        while costs[place] != cost:
            place += 1
        costs[place] = costs[first + held[client]]
        if cost <= second[client]:
            least = next_least = np.inf
            for place in range(first, first + held[client]):
                least, next_least = min(least, costs[place]), min(next_least, max(least, costs[place]))
            best[client], second[client] = least, next_least
    return lacking


@kernel
def _change(model: Facilities, state: _State, out: int, new: int) -> float:
    """Return what closing `out` and opening `new` would add to the objective. Either may be absent."""
    best, penalty, offer, change = state.best, state.penalty, state.offer, 0.0
    if out != _NONE:
        change -= model.opening[out]
        for arc in range(model.start[out], model.start[out + 1]):
            client = model.client[arc]
            if model.cost[arc] == best[client]:
                offer[client] = min(state.second[client], penalty[client])
                change += offer[client] - best[client]
    if new != _NONE:
        change += model.opening[new]
        for arc in range(model.start[new], model.start[new + 1]):
            client = model.client[arc]
            change += min(model.cost[arc] - max(min(best[client], penalty[client]), offer[client]), 0.0)
    if out != _NONE:
        for arc in range(model.start[out], model.start[out + 1]):
            offer[model.client[arc]] = 0.0
    return change


@kernel
def too_close(model: Facilities, plan: Ints, size: int, new: int) -> bool:
    for index in range(size if model.spacing else 0):
        dx, dy = model.xy[plan[index], 0] - model.xy[new, 0], model.xy[plan[index], 1] - model.xy[new, 1]
        if np.hypot(dx, dy) <= model.spacing - TOLERANCE:
            return True
    return False


@kernel
def _anneal(
    model: Facilities,
    state: _State,
    nearby: Ints,
    start: Ints,
    heat: tuple[float, float],
    step: float,
    moves: int,
    seed: int,
) -> Ints:
    np.random.seed(seed)
    sites = len(model.opening)
    plan, best, size, used = np.zeros(sites + 1, np.int64), np.zeros(sites, np.int64), len(start), 0.0
    for index in range(size):
        plan[index] = best[index] = start[index]
        used += model.sizes[start[index]]
        _toggle(model, state, start[index])
    best_size, value, best_value, unserved = size, 0.0, 0.0, 0
    floor = state.penalty.copy()

    for number in range(moves):
        if number % (sites // 2 + 50) == 0:
            # Towards the end the penalties rise fast, so that the cooled plan becomes feasible.
            rise = step * (1 + 30 * (number / moves) ** 10)
            for client in range(len(floor)):
                if model.fallback[client] == np.inf and not state.held[client]:
                    state.penalty[client] += rise
                    value += rise
                elif model.fallback[client] == np.inf:
                    state.penalty[client] = max(state.penalty[client] - 0.002 * step, floor[client])
        move, out, new = np.random.random(), _NONE, _NONE
        if size and not _RELOCATE <= move < _ADD:
            index = pick(size)
            out = plan[index]
            plan[index], plan[size - 1] = plan[size - 1], out
        if out != _NONE and move < _SLIDE:
            new = nearby[out, int(nearby.shape[1] * np.random.random() ** 2)]
        elif out == _NONE or move < _ADD:
            new = pick(sites)
        kept = size - (out != _NONE)
        extra = (model.sizes[new] if new != _NONE else 0.0) - (model.sizes[out] if out != _NONE else 0.0)
        if new != _NONE and (
            state.is_open[new]
            or used + extra > model.capacity + TOLERANCE
            or too_close(model, plan, kept, new)
        ):
            continue
        change = _change(model, state, out, new)
        if change > -heat[0] * (heat[1] / heat[0]) ** (number / moves) * np.log(np.random.random()):
            continue

        size, used, value = kept, used + extra, value + change
        if out != _NONE:
            unserved += _toggle(model, state, out)
        if new != _NONE:
            unserved += _toggle(model, state, new)
            plan[size] = new
            size += 1
        if not unserved and value < best_value - TOLERANCE:
            best_size, best_value = size, value
            copy_into(best, plan, size)
    return best[:best_size]


def anneal(
    model: Facilities, start: Ints, heat: tuple[float, float], penalty: float, moves: float, seed: int
) -> Ints:
    """Improve the feasible sites `start`. `penalty` is what an unserved client first costs beyond any arc."""
    clients = len(model.fallback)
    dearest, arcs = np.zeros(clients), np.bincount(model.client, minlength=clients)
    np.maximum.at(dearest, model.client, model.cost)
    penalties = np.where(np.isinf(model.fallback), dearest + penalty, model.fallback)
    state = _State(
        best=np.full(clients, np.inf),
        second=np.full(clients, np.inf),
        penalty=penalties,
        offer=np.zeros(clients),
        first=np.cumsum(arcs) - arcs,
        held=np.zeros(clients, np.int64),
        costs=np.zeros(len(model.cost)),
        is_open=np.zeros(len(model.opening), bool),
    )
    return np.sort(
        _anneal(
            model, state, model.nearby(), start.astype(np.int64), heat, float(penalty) / 4, int(moves), seed
        )
    )
