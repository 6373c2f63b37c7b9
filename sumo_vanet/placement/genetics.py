"""What the genetic algorithms share."""

import numpy as np

from sumo_vanet.common.arrays import Floats, Ints


def roulette(fitness: Floats, count: int, random: np.random.Generator) -> Ints:
    """Draw `count` individuals in proportion to their fitness, or evenly if none has any."""
    return random.choice(len(fitness), count, p=fitness / fitness.sum() if fitness.sum() > 0 else None)
