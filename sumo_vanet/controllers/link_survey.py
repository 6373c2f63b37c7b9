"""The vehicle-to-vehicle graph over time: its clusters, and how long its links last."""

from collections import Counter
from typing import Any

import numpy as np

from sumo_vanet.common.arrays import Ints
from sumo_vanet.controllers.contacts import ContactLog
from sumo_vanet.controllers.datasets import as_in_sumos_outputs
from sumo_vanet.controllers.request import RunRequest
from sumo_vanet.engine.context import RunContext
from sumo_vanet.outputs.dictionary import TIME, count, real
from sumo_vanet.outputs.headlines import Headline, Summary, figures
from sumo_vanet.radio.links import cluster_sizes, pairs_in_range
from sumo_vanet.simulation.frame import Frame

_COLUMNS = {
    **TIME,
    "vehicles": count("Equipped vehicles"),
    "links": count("Pairs that hear each other"),
    "largest_cluster": count("Vehicles in the largest connected group"),
    "isolated": count("Vehicles without a link"),
    "clusters": count("Connected groups, single vehicles included"),
    "mean_degree": real("count", "A vehicle's neighbours, mean"),
    "max_degree": count("The most neighbours of any vehicle"),
}
_LABELS = {
    "mean_neighbours": ("Neighbours in range, mean", "{:,.1f}"),
    "largest_cluster_share": ("In the largest cluster", "{:.1%}"),
    "isolated_share": ("Without a neighbour", "{:.1%}"),
    "mean_link_duration": ("Link duration, mean", "{:,.0f} s"),
}


class LinkSurvey:
    """It streams the dataset `links`, and the vehicles' part of `contacts`, where those are asked for."""

    reads_only = True

    def __init__(self, request: RunRequest) -> None:
        self._request, timeline = request, request.setup.timeline
        self.period = request.scenario.survey.radio_period
        self.active_span = timeline.survey_begin, timeline.survey_end
        self._range, self._model = request.scenario.radio.range, request.setup.links
        self._links: Ints | None = None
        self._totals: Counter[str] = Counter()
        self._time = self._link_seconds = self._changes = 0.0

    def start(self, context: RunContext) -> None:
        self._context, streams = context, self._request.streams
        self._table = context.table("links", _COLUMNS) if streams("links") else None
        self._contacts = ContactLog("v2v", context) if streams("contacts") else None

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
        if self._contacts:
            self._contacts.see(frame.time, links, radios.ids[pairs])
        if self._table:
            degrees = {
                "mean_degree": 2 * len(links) / (len(radios) or 1),
                "max_degree": np.bincount(pairs.ravel()).max(initial=0),
            }
            time = as_in_sumos_outputs(frame.time, self._context)
            self._table.add({"time": time, **counts, "clusters": len(sizes), **degrees})

    @staticmethod
    def headlines(summary: Summary) -> list[Headline]:
        return [figures("Links between vehicles", summary["connectivity"], _LABELS)]

    def summary(self) -> dict[str, Any] | None:
        if not self._context.run.built_in["survey"].tally.frames:
            return None

        def per_vehicle(name: str, times: int = 1) -> float | None:
            return times * self._totals[name] / self._totals["vehicles"] if self._totals["vehicles"] else None

        return {
            "mean_neighbours": per_vehicle("links", 2),
            "largest_cluster_share": per_vehicle("largest_cluster"),
            "isolated_share": per_vehicle("isolated"),
            # Little's law, which the links cut off by the survey's start and end do not bias.
            "mean_link_duration": self._link_seconds / (self._changes / 2) if self._changes else None,
        }
