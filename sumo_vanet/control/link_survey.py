"""The vehicle-to-vehicle graph over time: its clusters, and how long its links last."""

from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from sumo_vanet.common.arrays import Ints
from sumo_vanet.control.recorders import ContactLog
from sumo_vanet.radio.links import cluster_sizes, pairs_in_range
from sumo_vanet.radio.models import DISC, LinkModel
from sumo_vanet.simulation.frame import Frame


class LinkSurvey:
    """Each frame's figures go to `sink`, and its links to `contacts`, where those are set."""

    def __init__(self, radio_range: float, period: float, model: LinkModel = DISC) -> None:
        self.period = period
        self.sink: Callable[[Mapping[str, float]], None] | None = None
        self.contacts: ContactLog | None = None
        self._range, self._model = radio_range, model
        self._links: Ints | None = None
        self._totals: Counter[str] = Counter()
        self._time = self._link_seconds = self._changes = 0.0

    def step(self, frame: Frame) -> None:
        radios = frame.only(frame.equipped)
        pairs = pairs_in_range(radios.xy, self._range, self._model)
        sizes = cluster_sizes(len(radios), pairs)
        links = radios.keys[pairs[:, 0]] ^ radios.keys[pairs[:, 1]]
        order = np.argsort(links)
        links, pairs = links[order], pairs[order]
        if self._links is not None:
            self._link_seconds += (len(links) + len(self._links)) / 2 * (frame.time - self._time)
            self._changes += len(np.setxor1d(links, self._links, assume_unique=True))
        self._links, self._time = links, frame.time
        counts = {
            "vehicles": len(radios),
            "links": len(links),
            "largest_cluster": int(sizes.max(initial=0)),
            "isolated": int((sizes == 1).sum()),
        }
        self._totals.update(counts)
        if self.contacts:
            self.contacts.see(frame.time, links, radios.ids[pairs])
        if self.sink:
            degrees = {
                "mean_degree": 2 * len(links) / (len(radios) or 1),
                "max_degree": np.bincount(pairs.ravel()).max(initial=0),
            }
            self.sink({"time": frame.time, **counts, "clusters": len(sizes), **degrees})

    def summary(self) -> dict[str, Any]:
        def per_vehicle(name: str, times: int = 1) -> float | None:
            return times * self._totals[name] / self._totals["vehicles"] if self._totals["vehicles"] else None

        return {
            "mean_neighbours": per_vehicle("links", 2),
            "largest_cluster_share": per_vehicle("largest_cluster"),
            "isolated_share": per_vehicle("isolated"),
            # Little's law, which the links cut off by the survey's start and end do not bias.
            "mean_link_duration": self._link_seconds / (self._changes / 2) if self._changes else None,
        }
