"""The generations of NSGA-II, on arrays.

It draws the same numbers as pymoo's `NSGA2` and ends on the same population. That one keeps an object for
each individual, which costs more than scoring them does.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from pymoo.config import Config
from pymoo.operators.survival.rank_and_crowding.metrics import calc_crowding_distance
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting
from pymoo.util.randomized_argsort import randomized_argsort

from sumo_vanet.common.arrays import Floats, Ints

Config.warnings["not_compiled"] = False


class Population(NamedTuple):
    """`scores` are two objectives to minimise, and then how far a row breaks the constraint."""

    genes: Floats
    scores: Floats
    crowding: Floats


def generations(
    genes: Floats,
    score: Callable[[Floats], Floats],
    crossover: float,
    mutate: Callable[[Floats, np.random.Generator], Floats],
    seed: int,
) -> Iterator[Population]:
    """Yield the first population, and then each next one without end."""
    random, size = np.random.default_rng(seed), len(genes)
    scores = score(genes)
    while True:
        population = _survivors(genes, scores, size, random)
        yield population
        parents = population.genes[_tournaments(population, random).reshape(-1, 2).T]
        children = mutate(_crossed(parents, crossover, random), random)[:size]
        random.random(size + size % 2)  # pymoo draws which children keep their mutation, and all do.
        genes, scores = (
            np.vstack([population.genes, children]),
            np.vstack([population.scores, score(children)]),
        )


def _tournaments(population: Population, random: np.random.Generator) -> Ints:
    """The winner breaks the constraint less, or else dominates, or else is the less crowded."""
    size = len(population.genes)
    entrants = 2 * (size + size % 2)
    drawn = np.concatenate([random.permutation(size) for _ in range(-(-entrants // size))])
    pairs = drawn[:entrants].reshape(-1, 2)
    (one, other), (room, other_room) = population.scores[pairs.T], population.crowding[pairs.T]
    better = np.sign(other - one)
    lead = np.sign(better[:, :2].sum(axis=1))
    lead = np.where(lead == 0, 1.0 * (room > other_room) - (room < other_room), lead)
    lead = np.where((one[:, 2] > 0) | (other[:, 2] > 0), better[:, 2], lead)
    winner = (lead < 0).astype(np.int64)
    winner[lead == 0] = random.integers(0, 2, np.count_nonzero(lead == 0))
    return pairs[np.arange(len(pairs)), winner]


def _crossed(parents: Floats, chance: float, random: np.random.Generator) -> Floats:
    """Swap the genes between two cuts. Fewer than three genes have no two cuts, and swap one by one."""
    _, pairs, length = parents.shape
    swaps = random.random((pairs, 1)) < np.full((1, length), chance)
    if swaps.any() and length > 2:
        cuts = random.permuted(np.tile(np.arange(1, length), (pairs, 1)), axis=1)
        swaps = swaps & ((np.arange(length) >= cuts[:, :1]) != (np.arange(length) >= cuts[:, 1:2]))
    elif swaps.any():
        swaps = swaps & (random.random((pairs, length)) < 0.5)
    return np.where(swaps, parents[::-1], parents).reshape(-1, length)


def _survivors(genes: Floats, scores: Floats, size: int, random: np.random.Generator) -> Population:
    """Keep whole fronts, then the least crowded of the next, then those that break the constraint least."""
    allowed, broken = np.flatnonzero(scores[:, 2] <= 0), np.flatnonzero(scores[:, 2] > 0)
    kept, crowding = np.zeros(0, np.int64), np.full(len(genes), np.inf)
    for ranked in NonDominatedSorting().do(scores[allowed, :2], n_stop_if_ranked=size):
        front = allowed[ranked]
        if len(front) > 2:
            crowding[front] = calc_crowding_distance(scores[front, :2])
        if len(kept) + len(front) > size:
            front = front[randomized_argsort(crowding[front], order="descending", random_state=random)]
        kept = np.append(kept, front)
    kept = np.append(kept, broken[np.argsort(scores[broken, 2])])[:size]
    return Population(genes[kept], scores[kept], crowding[kept])
