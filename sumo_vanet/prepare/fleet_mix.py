"""The vehicle types of generated demand, as far as a network admits them."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from sumo_vanet.common.errors import InputError
from sumo_vanet.common.progress import log
from sumo_vanet.prepare.trip_ends import TripSampler
from sumo_vanet.roads.network import Network
from sumo_vanet.scenario.demand import DemandRecipe


class FleetMix:
    """`main` is the commonest type."""

    def __init__(
        self, network: Network, recipe: DemandRecipe, subject: object, *, warns: bool = True
    ) -> None:
        self._network, self.types = network, recipe.types
        self.samplers = {
            name: TripSampler(network, kind.vehicle_class, recipe.fringe_share, recipe.min_distance)
            for name, kind in recipe.types.items()
            if kind.share > 0
        }
        if not self.samplers:
            raise InputError("Every vehicle type of the demand has a share of 0. Give one a share.")
        for name in list(self.samplers):
            if not len(self.samplers[name].draw(1, np.random.default_rng(0))):
                if warns:
                    log.warning(
                        "No road on this network is open to '%s', so the other types take its share.", name
                    )
                del self.samplers[name]
        if not self.samplers:
            raise InputError(
                f"{subject}: no vehicle type can drive a trip here. Use a larger part of the map."
            )
        self.main = max(self.samplers, key=lambda name: recipe.types[name].share)
        self.main_sampler = self.samplers[self.main]

    def draw(self, count: int, random: np.random.Generator) -> list[str]:
        shares = np.array([self.types[name].share for name in self.samplers])
        return list(random.choice(list(self.samplers), count, p=shares / shares.sum()).tolist())

    def kinds_for(self, routes: Sequence[Sequence[int]], random: np.random.Generator) -> list[str]:
        """Draw a type for each of the main type's routes. One that may not drive it gives way to the main."""
        allowed = {
            name: set(map(tuple, self._network.turns_open_to(self.types[name].vehicle_class).tolist()))
            for name in self.samplers
        }
        return [
            name
            if name == self.main or (len(route) > 1 and allowed[name].issuperset(pairwise(route)))
            else self.main
            for name, route in zip(self.draw(len(routes), random), routes, strict=True)
        ]
