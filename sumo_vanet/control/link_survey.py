"""The vehicle-to-vehicle graph over time: its clusters, and how long its links last."""

from typing import Any

import numpy as np

from sumo_vanet.arrays import Ints
from sumo_vanet.radio.links import cluster_sizes, pairs_in_range
from sumo_vanet.simulation.frame import Frame


class LinkSurvey:
    def __init__(self, radio_range: float, period: float) -> None:
        self.period = period
        self.series: list[dict[str, float]] = []
        self._range = radio_range
        self._links: Ints | None = None
        self._link_seconds = self._changes = 0.0

    def step(self, frame: Frame) -> None:
        radios = frame.only(frame.equipped)
        pairs = pairs_in_range(radios.xy, self._range)
        sizes = cluster_sizes(len(radios), pairs)
        links = radios.keys[pairs[:, 0]] ^ radios.keys[pairs[:, 1]]
        if self._links is not None:
            self._link_seconds += (len(links) + len(self._links)) / 2 * (frame.time - self.series[-1]["time"])
            self._changes += len(np.setxor1d(links, self._links, assume_unique=True))
        self._links = links
        self.series.append(
            {
                "time": frame.time,
                "vehicles": len(radios),
                "links": len(links),
                "largest_cluster": int(sizes.max(initial=0)),
                "isolated": int((sizes == 1).sum()),
            }
        )

    def summary(self) -> dict[str, Any]:
        def per_vehicle(name: str) -> float | None:
            vehicles = sum(row["vehicles"] for row in self.series)
            return sum(row[name] for row in self.series) / vehicles if vehicles else None

        return {
            "mean_neighbours": 2 * links if (links := per_vehicle("links")) else links,
            "largest_cluster_share": per_vehicle("largest_cluster"),
            "isolated_share": per_vehicle("isolated"),
            # Little's law, which the links cut off by the survey's start and end do not bias.
            "mean_link_duration": self._link_seconds / (self._changes / 2) if self._changes else None,
        }
