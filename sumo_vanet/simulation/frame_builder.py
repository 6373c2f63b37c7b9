"""From what SUMO's process read to a frame."""

from collections.abc import Collection
from functools import cache
from itertools import repeat

import numpy as np

from sumo_vanet.roads.segmentation import Locator
from sumo_vanet.simulation.frame import Frame, vehicle_key
from sumo_vanet.simulation.messages import Vehicles


class FrameBuilder:
    """A share of the vehicles of `radio_classes` is equipped; without classes, of all.

    It must be given every reading in turn, since each names only the newcomers' types.
    """

    def __init__(
        self,
        locator: Locator,
        *,
        seed: int,
        equipped_share: float = 1.0,
        radio_classes: Collection[str] | None = None,
        meso: bool = False,
    ) -> None:
        self._locator, self._seed, self.meso = locator, seed, meso
        self._equipped_share, self._radio_classes = equipped_share, radio_classes
        self._places: dict[str, int] = {}
        self._keys, self._types = np.zeros(0, np.int64), np.zeros(0, dtype=object)
        self._equipped = np.zeros(0, dtype=bool)
        self._edge_of_lane = cache(lambda lane: lane.rpartition("_")[0])

    def build(self, time: float, vehicles: Vehicles) -> Frame:
        self._identify(vehicles)
        positions, speeds, headings = np.frombuffer(vehicles.numbers).reshape(-1, 3).T.copy()
        # By lane, because a parked vehicle has none but still names its edge.
        edges = vehicles.lanes if self.meso else list(map(self._edge_of_lane, vehicles.lanes))
        places = self._locator.locate(edges, positions)
        return Frame(
            time=time,
            ids=np.array(vehicles.ids, dtype=object),
            types=self._types,
            keys=self._keys,
            xy=np.frombuffer(vehicles.xy).reshape(-1, 2),
            speed=speeds,
            heading=headings,
            equipped=self._equipped,
            **places._asdict(),
        ).only(places.segment >= 0)

    def _identify(self, vehicles: Vehicles) -> None:
        ids = vehicles.ids
        earlier = np.fromiter(map(self._places.get, ids, repeat(-1)), np.int64, len(ids))
        self._places = dict(zip(ids, range(len(ids)), strict=True))
        self._keys, self._types = np.append(self._keys, 0)[earlier], np.append(self._types, "")[earlier]
        self._equipped = np.append(self._equipped, False)[earlier]
        for name, (kind, vehicle_class) in vehicles.newcomers.items():
            place, key = self._places[name], vehicle_key(name, self._seed)
            may_carry = self._radio_classes is None or vehicle_class in self._radio_classes
            self._keys[place], self._types[place] = key, kind
            self._equipped[place] = may_carry and key / 2**63 <= self._equipped_share
