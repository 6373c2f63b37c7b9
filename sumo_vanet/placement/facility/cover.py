"""The cheapest sites that cover every client, by local search with weights on the clients.

The search keeps just too few sites, swaps one at a time, and makes the clients that stay uncovered
weigh more, until a swap covers them all.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from sumo_vanet.common.arrays import Bools, Ints
from sumo_vanet.common.compiled import copy_into, kernel, pick
from sumo_vanet.placement.facility.model import TOLERANCE, Facilities


class _Cover(NamedTuple):
    """A closed site's `score` is the weight that it would cover, an open one's minus what it alone covers."""

    first: Ints
    sites: Ints
    weight: Ints
    times: Ints
    sum_of_open: Ints
    score: Ints
    is_open: Bools
    may_open: Bools
    uncovered: Ints
    place: Ints


@kernel
def _flip(model: Facilities, cover: _Cover, site: int, uncovered: int) -> int:
    """Open or close a site. Return the new number of uncovered clients."""
    score, opening = cover.score, not cover.is_open[site]
    sign, own = 1 if opening else -1, -score[site]
    cover.is_open[site] = opening
    for arc in range(model.start[site], model.start[site + 1]):
        client = model.client[arc]
        others = cover.times[client] - (not opening)
        if others == 1:
            score[cover.sum_of_open[client] - (0 if opening else site)] += sign * cover.weight[client]
        elif others == 0:
            for index in range(cover.first[client], cover.first[client + 1]):
                score[cover.sites[index]] -= sign * cover.weight[client]
                cover.may_open[cover.sites[index]] = True
            if opening:
                uncovered -= 1
                moved = cover.uncovered[cover.place[client]] = cover.uncovered[uncovered]
                cover.place[moved] = cover.place[client]
            else:
                cover.uncovered[uncovered], cover.place[client] = client, uncovered
                uncovered += 1
        cover.times[client] += sign
        cover.sum_of_open[client] += sign * site
    score[site], cover.may_open[site] = own, False
    return uncovered


@kernel
def _search(model: Facilities, cover: _Cover, start: Ints, enough: float, steps: int, seed: int) -> Ints:
    np.random.seed(seed)
    sites, costs, score = len(model.opening), model.opening, cover.score
    plan, best, changed = np.zeros(sites, np.int64), np.zeros(sites, np.int64), np.zeros(sites, np.int64)
    size, uncovered, cost = len(start), len(cover.weight), 0.0
    for index in range(size):
        plan[index] = start[index]
        cost += costs[start[index]]
        uncovered = _flip(model, cover, start[index], uncovered)
    best_size, best_cost, newest = 0, np.inf, -1

    for step in range(1, steps + 1):
        if not uncovered and cost < best_cost - TOLERANCE:
            best_size, best_cost = size, cost
            copy_into(best, plan, size)
            if cost <= enough + TOLERANCE:
                break
        if uncovered:
            client, new = cover.uncovered[pick(uncovered)], -1
            for index in range(cover.first[client], cover.first[client + 1]):
                site = cover.sites[index]
                if new < 0 or (cover.may_open[site], score[site] / costs[site], -changed[site]) > (
                    cover.may_open[new],
                    score[new] / costs[new],
                    -changed[new],
                ):
                    new = site
            uncovered = _flip(model, cover, new, uncovered)
            plan[size], changed[new], newest, cost = new, step, new, cost + costs[new]
            size += 1
        while size and cost >= best_cost - TOLERANCE:
            out, least = 0, -np.inf
            for index in range(size):
                site = plan[index]
                loss = score[site] / costs[site]
                if site != newest and (
                    loss > least or (loss == least and changed[site] < changed[plan[out]])
                ):
                    out, least = index, loss
            uncovered = _flip(model, cover, plan[out], uncovered)
            changed[plan[out]], cost, size = step, cost - costs[plan[out]], size - 1
            plan[out] = plan[size]
        for index in range(uncovered):
            client = cover.uncovered[index]
            cover.weight[client] += 1
            for other in range(cover.first[client], cover.first[client + 1]):
                score[cover.sites[other]] += 1
    return best[:best_size]


def improve_cover(model: Facilities, start: Ints, enough: float, steps: float, seed: int) -> Ints:
    """Improve the cover `start`, stopping early at a cost of `enough`. Every client of `model` counts."""
    clients, sites = len(model.fallback), len(model.opening)
    first, by_client = model.sites_by_client()
    cover = _Cover(
        first=first,
        sites=by_client,
        weight=np.ones(clients, np.int64),
        times=np.zeros(clients, np.int64),
        sum_of_open=np.zeros(clients, np.int64),
        score=np.diff(model.start),
        is_open=np.zeros(sites, bool),
        may_open=np.ones(sites, bool),
        uncovered=np.arange(clients),
        place=np.arange(clients),
    )
    priced = model._replace(opening=np.maximum(model.opening, 1e-6))
    return np.sort(_search(priced, cover, start, float(enough), int(steps) + 1, seed))


def reduce_cover(model: Facilities) -> Facilities:
    """Drop what cannot change the least cost.

    A client goes if covering another always covers it. A site's arcs go if a site no dearer covers as much.
    """
    matrix = csr_array(
        (np.ones(len(model.client), np.int32), model.client, model.start),
        shape=(len(model.opening), len(model.fallback)),
    )
    sites = np.arange(len(model.opening))
    while True:
        shape = matrix.shape
        subset, superset = _containments(matrix.T.tocsr())
        tie_kept = np.diff(matrix.tocsc().indptr)
        implied = superset[(tie_kept[subset] < tie_kept[superset]) | (subset < superset)]
        matrix = matrix[:, np.setdiff1d(np.arange(shape[1]), implied)].tocsr()
        subset, superset = _containments(matrix)
        reach, costs = np.diff(matrix.indptr), model.opening[sites]
        strictly = (reach[subset] < reach[superset]) | (costs[superset] < costs[subset]) | (superset < subset)
        kept = np.setdiff1d(np.flatnonzero(reach), subset[(costs[superset] <= costs[subset]) & strictly])
        matrix, sites = matrix[kept], sites[kept]
        if matrix.shape == shape:
            counts = np.zeros(len(model.opening), np.int64)
            counts[sites] = np.diff(matrix.indptr)
            arcs = {
                "start": np.append(0, np.cumsum(counts)),
                "client": matrix.indices.astype(np.int64),
                "cost": np.zeros(matrix.nnz),
            }
            return model._replace(**arcs, fallback=np.full(shape[1], np.inf))


def _containments(matrix: csr_array) -> tuple[Ints, Ints]:
    """Return the pairs of different rows in which the first's entries all stand in the second too."""
    shared = (matrix @ matrix.T).tocoo()
    inside = (shared.data == np.diff(matrix.indptr)[shared.row]) & (shared.row != shared.col)
    return shared.row[inside], shared.col[inside]
