"""Planning for real equipment: search on a fast model, test on the packet channel, and correct the model."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import scipy
import shapely

from sumo_vanet.common.arrays import Bools, Floats, Ints
from sumo_vanet.common.progress import log
from sumo_vanet.placement import service
from sumo_vanet.placement.plan import Plan
from sumo_vanet.placement.result import Result
from sumo_vanet.placement.service.candidates import points_along
from sumo_vanet.placement.siting import Siting
from sumo_vanet.radio.catalogue import RsuType
from sumo_vanet.radio.loaded_links import LoadedLinks, StreetMap
from sumo_vanet.radio.propagation.fading import Fading
from sumo_vanet.radio.propagation.path_loss import PathLoss
from sumo_vanet.roads.segments import Segments
from sumo_vanet.roads.sightings import Sightings
from sumo_vanet.scenario.channel import FURTHEST, ChannelKeys
from sumo_vanet.scenario.equipment import AT_SIGNALS, ELSEWHERE, UNIT, UPKEEP, radio_keys
from sumo_vanet.scenario.placement import Placement

# The model and the packets must agree within the first share of the vehicles, and are done at the second.
_MUST_AGREE, _CLOSE_ENOUGH, _MOST_ROUNDS = 0.05, 0.015, 4
# A test drives the channel on frames with about this many vehicles in all.
_TESTED_SIGHTINGS, _FEWEST_FRAMES, _MOST_FRAMES = 4000, 3, 24
# Metres: between the sites offered, and within which one is a signal's own.
_SPACING, _MOST_SITES, _AT_THE_JUNCTION = 30.0, 8000, 20.0
# A range is cut this many dB beyond the last reliable link, since luck carries some further.
_BEYOND = 1.5


class PacketTest(NamedTuple):
    """The share of the `vehicles` that packets served, and the RSU links that were tried."""

    share: float
    vehicles: int
    here: Floats
    there: Floats
    vehicle: Ints
    held: Bools

    def share_by(self, links: LoadedLinks) -> float:
        return len(np.unique(self.vehicle[links.margin(self.here, self.there) >= 0])) / max(self.vehicles, 1)


@dataclass(frozen=True)
class Equipment:
    """A vehicle is served if, with some RSU, `reliability` of the beacons arrive in each direction."""

    name: str
    keys: ChannelKeys
    path_loss: PathLoss
    reliability: float
    years: float

    @classmethod
    def of(cls, settings: Placement, own_keys: Mapping[str, Any], path_loss: PathLoss) -> Self:
        assert settings.equipment
        keys = radio_keys(settings.equipment, own_keys)
        return cls(settings.equipment, keys, path_loss, settings.reliability, settings.years)

    @property
    def most_loss(self) -> float:
        """The dB that the weaker direction can lose on an idle channel."""
        keys = self.keys
        power = min(keys.power, keys.power if keys.rsu_power is None else keys.rsu_power)
        fade = Fading(keys.fading_shape, keys.shadowing).reached_with(self.reliability)
        return float(power + keys.gain + (keys.rsu_gain or 0) - keys.sensitivity_level + 10 * np.log10(fade))

    @cached_property
    def rsu_type(self) -> RsuType:
        metres = np.arange(1.0, FURTHEST)
        losses = self.path_loss.in_sight(metres, self.keys.rsu_height, self.keys.height)
        reach = metres[losses <= self.most_loss + _BEYOND].max(initial=1)
        return RsuType(self.name, UNIT + UPKEEP * self.years, float(reach))

    def siting(self, siting: Siting, segments: Segments, signals: Floats) -> Siting:
        """Price the sites by their kind. By default they are the signals, the junctions and the roadside."""
        sites = siting.sites
        if sites is None:
            spacing = max(_SPACING, segments.lengths.sum() / _MOST_SITES)
            ends = [shapely.get_coordinates(shapely.get_point(segments.lines, end)) for end in (0, -1)]
            others = np.concatenate([*ends, points_along(segments, spacing)[1]]).round(2)
            sites = np.concatenate(
                [signals, others[np.unique(others // spacing, axis=0, return_index=True)[1]]]
            )
            is_ready = np.arange(len(sites)) < len(signals)
        elif siting.site_costs is not None and siting.site_costs.any():
            return siting
        else:
            is_ready = scipy.spatial.cKDTree(signals).query(sites)[0] <= _AT_THE_JUNCTION
        return replace(siting, sites=sites, site_costs=np.where(is_ready, AT_SIGNALS, ELSEWHERE))

    def test(self, plan: Plan, seen: Sightings, seed: int) -> PacketTest:
        from sumo_vanet.channel.two_way import two_way

        served, parts = 0, []
        for number, own in enumerate(seen.each_frame()):
            links = two_way(
                self.keys, self.path_loss, seen.xy[own], seen.heading[own], plan.xy, seed + number
            )
            served += len(links.served(self.reliability))
            here, there = plan.xy[links.rsu], seen.xy[own][links.vehicle]
            near = np.hypot(*(here - there).T) <= plan.ranges[links.rsu]
            held = links.delivery >= self.reliability - 1e-9
            parts.append((here[near], there[near], links.vehicle[near] + own.start, held[near]))
        here, there, vehicle, held = map(np.concatenate, zip(*parts, strict=True))
        return PacketTest(served / max(len(seen), 1), len(seen), here, there, vehicle, held)

    def plan(
        self,
        problem: service.ServiceProblem,
        seen: Sightings,
        solve: Callable[[service.ServiceProblem], Result[service.ServiceSolution]],
        seed: int,
    ) -> tuple[service.ServiceProblem, Result[service.ServiceSolution], dict[str, Any]]:
        """Return the corrected problem, its result, and how the last test went.

        Each round tests on other frames, so the last judges a model that was fitted without them.
        """
        heights = self.keys.rsu_height, self.keys.height
        links = LoadedLinks(self.path_loss, heights, StreetMap(problem.segments), self.most_loss)
        for number in range(1, _MOST_ROUNDS + 1):
            problem = replace(problem, links=links)
            result = solve(problem)
            frames = np.arange((number - 1) % seen.frames, seen.frames, _MOST_ROUNDS)
            sample = seen.only(frames).thinned(_TESTED_SIGHTINGS, _FEWEST_FRAMES, _MOST_FRAMES)
            test = self.test(result.chosen.plan, sample, seed + 1000 * number)
            modelled = test.share_by(links)
            if abs(modelled - test.share) <= _CLOSE_ENOUGH or not len(test.held):
                break
            links = _corrected(links, test)
        if abs(modelled - test.share) > _MUST_AGREE:
            log.warning(
                "After %d corrections the fast model still serves %.0f%% where packets serve %.0f%%. "
                "Trust the packets' figure, and not the bound.",
                *(number - 1, 100 * modelled, 100 * test.share),
            )
        figures = {"rounds": number, "tested_frames": sample.frames, "model_share": modelled}
        return problem, result, self.summary() | figures | {"packet_share": test.share}

    def summary(self) -> dict[str, Any]:
        buildings = getattr(self.path_loss, "buildings", None)
        return {
            "name": self.name,
            "technology": self.keys.technology,
            "reliability": self.reliability,
            "years": self.years,
            "beacon_rate": self.keys.rate,
            "buildings": len(buildings.outlines) if buildings else 0,
        }


def _corrected(links: LoadedLinks, test: PacketTest) -> LoadedLinks:
    """Fit the model link by link, and then shift it until it serves as many vehicles as packets did."""
    links = links.fitted_to(test.here, test.there, test.held)
    best = np.full(test.vehicles, -np.inf)
    np.maximum.at(best, test.vehicle, links.margin(test.here, test.there))
    margins = np.sort(best[np.isfinite(best)])[::-1]
    last = margins[int(np.clip(round(test.share * test.vehicles) - 1, 0, len(margins) - 1))]
    return replace(links, most_loss=links.most_loss - float(last) + 1e-6)
