"""When generated trips leave, and between which edges: at random, or from an origin-destination table."""

import math
from typing import NamedTuple

import numpy as np

from sumo_vanet.common.arrays import Floats, Ints
from sumo_vanet.common.errors import InputError, list_some
from sumo_vanet.common.progress import log
from sumo_vanet.inputs.counts.od import OdTable, read_od
from sumo_vanet.inputs.counts.profile import read_profile
from sumo_vanet.inputs.counts.times import DAY
from sumo_vanet.prepare.fleet_mix import FleetMix
from sumo_vanet.roads.network import Network
from sumo_vanet.scenario.demand import DemandRecipe

MOST_VEHICLES = 5_000_000
_ATTEMPTS = 30


class NoTripsError(InputError):
    """The tables give no trip for the time asked for."""


class Trips(NamedTuple):
    """In order of departure: the second, the name of the type, and the first and last edge."""

    departures: Floats
    kinds: list[str]
    ends: Ints

    def then(self, later: "Trips") -> "Trips":
        departures, ends = (np.concatenate([self[part], later[part]]) for part in (0, 2))
        return Trips(departures, self.kinds + later.kinds, ends)


def require_few_enough(count: float) -> None:
    if count > MOST_VEHICLES:
        raise InputError(
            f"That is {count:,.0f} vehicles; the limit is {MOST_VEHICLES:,}. Lower the rate or duration."
        )


def _hour_bounds(begin: float, duration: float) -> Floats:
    hours = np.arange(math.floor(begin / 3600), math.ceil((begin + duration) / 3600) + 1)
    return np.clip(3600.0 * hours, begin, begin + duration)


def _rounded(departures: Floats) -> Floats:
    return np.floor(departures * 100) / 100


def random_trips(
    mix: FleetMix,
    recipe: DemandRecipe,
    per_hour: float,
    begin: float,
    duration: float,
    random: np.random.Generator,
) -> Trips:
    """With a profile, `per_hour` is the rate of its busiest hour, and SUMO's clock is the time of day.

    Each trip leaves at a random moment of its own slot of time, so that the city's total does not wander.
    """
    bounds, shape = np.array([begin, begin + duration]), np.ones(1)
    if recipe.profile:
        bounds, profile = _hour_bounds(begin, duration), read_profile(recipe.profile)
        shape = profile[(bounds[:-1] // 3600).astype(int) % DAY] / profile.max()
    busy_seconds = np.append(0, np.cumsum(np.diff(bounds) * shape))
    if not busy_seconds[-1]:
        raise NoTripsError(
            f"{recipe.profile}: it has no traffic at this time of day. Choose another --begin."
        )
    count = max(1, round(per_hour * busy_seconds[-1] / 3600))
    require_few_enough(count)
    slots = (np.arange(count) + random.random(count)) / count
    moments = np.interp(slots * busy_seconds[-1], busy_seconds, bounds - begin)
    kinds, ends = np.array(mix.draw(count, random)), np.empty((count, 2), dtype=np.int64)
    for name, sampler in mix.samplers.items():
        ends[kinds == name] = sampler.draw(int((kinds == name).sum()), random)
    return Trips(begin + _rounded(moments), kinds.tolist(), ends)


def od_trips(
    mix: FleetMix,
    recipe: DemandRecipe,
    network: Network,
    begin: float,
    duration: float,
    random: np.random.Generator,
    *,
    warns: bool = True,
) -> Trips:
    """A row with a time applies then on SUMO's clock. One without applies throughout, or by the profile."""
    table, bounds = read_od(recipe, network), _hour_bounds(begin, duration)
    profile, hour = read_profile(recipe.profile or "weekday"), (bounds[:-1] // 3600).astype(int) % DAY
    start, end = table.spans.T[:, :, None]
    midnight = bounds[:-1] // (3600 * DAY) * 3600 * DAY
    first, last = np.fmax(midnight + 3600 * start, bounds[:-1]), np.fmin(midnight + 3600 * end, bounds[1:])
    timeless = profile[hour] / profile.max() if recipe.profile else 1.0
    shape = np.where(np.isnan(start), timeless, np.where(end - start >= DAY, DAY * profile[hour], 1))
    expected = np.cumsum(recipe.scale * table.rates[:, None] * shape * np.maximum(last - first, 0) / 3600)
    require_few_enough(expected[-1])
    cell = np.searchsorted(expected, np.arange(0.5, expected[-1]))
    if not len(cell):
        raise NoTripsError(
            f"{recipe.od}: it has no trips from {begin:g} s to {begin + duration:g} s. "
            "Choose another --begin."
        )
    departures, rows = random.uniform(first.ravel()[cell], last.ravel()[cell]), cell // len(hour)
    kinds, ends = np.array(mix.draw(len(cell), random), dtype=object), np.full((len(cell), 2), -1)
    # A trip that its own type cannot make goes to the main type.
    for name in [*(name for name in mix.samplers if name != mix.main), mix.main]:
        kinds[(ends[:, 0] < 0) & (name == mix.main)] = mix.main
        for _ in range(_ATTEMPTS):
            waiting = np.flatnonzero((kinds == name) & (ends[:, 0] < 0))
            drawn = _ends_in_zones(table, rows[waiting], network, random)
            possible = (drawn >= 0).all(axis=1) & mix.samplers[name].can_drive(drawn)
            ends[waiting[possible]] = drawn[possible]
    made = ends[:, 0] >= 0
    if not made.all():
        pairs = list_some(
            dict.fromkeys(f"{table.origins[row]} to {table.destinations[row]}" for row in rows[~made])
        )
        if not made.any():
            raise NoTripsError(f"{recipe.od}: no road leads from {pairs}. Do the zones lie on this network?")
        if warns:
            log.warning(
                "%d of %d trips are left out, because no road leads from %s.", (~made).sum(), len(made), pairs
            )
    order = np.flatnonzero(made)[np.argsort(departures[made], kind="stable")]
    return Trips(_rounded(departures[order]), kinds[order].tolist(), ends[order])


def _ends_in_zones(table: OdTable, rows: Ints, network: Network, random: np.random.Generator) -> Ints:
    """Draw edges by their lane length. A zone without any gives -1."""
    ends, weights = np.full((len(rows), 2), -1), np.maximum(network.edge_lengths, 0.1) * network.edge_lanes
    for side, names in enumerate((table.origins, table.destinations)):
        zones = np.array(names, dtype=object)[rows]
        for name in dict.fromkeys(zones):
            if len(edges := table.zones[name][side]):
                ends[zones == name, side] = random.choice(
                    edges, (zones == name).sum(), p=weights[edges] / weights[edges].sum()
                )
    return ends
