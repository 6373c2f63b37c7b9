"""The survey: each segment's traffic and connectivity, and the vehicles that cross each junction."""

from collections import Counter
from dataclasses import replace
from functools import cached_property
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from sumo_vanet.common.arrays import Floats, match_keys
from sumo_vanet.controllers import connectivity_figures, frame_sampler, survey_tables
from sumo_vanet.controllers.empty_phase import warn_of_empty_phase
from sumo_vanet.controllers.forecast import forecast_density
from sumo_vanet.controllers.frame_sampler import FrameSampler
from sumo_vanet.controllers.request import RunRequest
from sumo_vanet.controllers.segment_tally import SegmentTally, ground_speeds
from sumo_vanet.engine.context import RunContext
from sumo_vanet.inputs.landmarks import junction_popularity
from sumo_vanet.inputs.surveys import SAMPLES
from sumo_vanet.outputs.dictionary import TABLES
from sumo_vanet.prepare.long_run import long_run_flows
from sumo_vanet.radio.corridors import Stretches, corridor_stretches, own_stretches
from sumo_vanet.radio.formulas import p_corridor
from sumo_vanet.roads.crossings import count_crossings
from sumo_vanet.roads.segments import Corridors, Junctions, Segments
from sumo_vanet.roads.survey import Surveyed
from sumo_vanet.simulation.frame import Frame

# A vehicle that moves further than its speed allows, by this margin in m/s, was teleported.
_SPEED_MARGIN = 15.0


class TrafficSurvey:
    """Averages over the frames of the survey. The mesoscopic model has no positions to measure links by."""

    reads_only = True
    headlines = staticmethod(connectivity_figures.headlines)
    charts = staticmethod(connectivity_figures.charts)

    def __init__(self, request: RunRequest) -> None:
        self._setup = setup = request.setup
        self.period, self._range = request.scenario.survey.period, request.scenario.radio.range
        self.active_span = setup.timeline.survey_begin, setup.timeline.survey_end
        self.tally = SegmentTally(setup.segmentation)
        self._linked = np.zeros((2, len(self.tally.roads)))
        self._moves: Counter[tuple[int, int]] = Counter()
        self._previous: tuple[Frame, Floats] | None = None
        self._seconds_followed = 0.0
        placement = request.scenario.placement
        will_plan = not request.deploys or (placement.enabled and not placement.plan)
        self._wants_forecast = will_plan if placement.forecast is None else placement.forecast
        self._long_run: Floats | None = None
        self.sampler = FrameSampler()

    def start(self, context: RunContext) -> None:
        self._context = context
        if folder := context.folder:
            context.at_end(lambda: self._write(folder))

    @cached_property
    def _stretches(self) -> list[Stretches]:
        """Made on first use, while SUMO steps on."""
        makers = () if self._setup.is_meso else (own_stretches, corridor_stretches)
        return [make(self.tally.roads, self._range) for make in makers]

    def surveyed(self) -> Surveyed:
        segments = self.tally.segments()
        corridors = Corridors(self.measured()[1], p_corridor(segments.density, self._range))
        return Surveyed(replace(segments, corridors=corridors), self.forecast(), self.sampler.sightings())

    def forecast(self) -> Segments | None:
        """Return the segments with the traffic to plan for, if more is known of it than was surveyed."""
        surveyed, network = self.tally.segments(), self._setup.segmentation.network
        if self._long_run is None or not surveyed.vehicles.any():
            return None
        signals = list(compress(network.junction_ids, network.junction_signals))
        at_signals = np.isin([surveyed.from_nodes, surveyed.to_nodes], signals).sum(axis=0)
        seconds = self.tally.frames * self.period
        return surveyed.with_density(forecast_density(self.tally, self._long_run, at_signals, seconds))

    def step(self, frame: Frame) -> None:
        if not self.tally.frames and self._wants_forecast:
            self._long_run = long_run_flows(self._setup)
        self.tally.add(frame)
        radios, speeds = frame.only(frame.equipped), ground_speeds(frame, self._setup.segmentation)
        self.sampler.add(radios)
        for linked, stretches in zip(self._linked, self._stretches, strict=False):
            linked += stretches.linked(radios.segment, radios.offset, radios.xy, self._setup.links)
        if self._previous:
            self._note_moves(*self._previous, frame, speeds)
        self._previous = frame, speeds
        if frame.time + self.period > self.active_span[1] + 1e-6 and not self.tally.equipped.any():
            warn_of_empty_phase(
                self._context, "survey", *self.active_span, drove=self.tally.present.sum() > 0
            )

    def _note_moves(self, earlier: Frame, earlier_speeds: Floats, frame: Frame, speeds: Floats) -> None:
        elapsed = frame.time - earlier.time
        self._seconds_followed += elapsed
        place = match_keys(frame.keys, earlier.keys)
        now, before = np.flatnonzero(place >= 0), place[place >= 0]
        reach = (np.maximum(speeds[now], earlier_speeds[before]) + _SPEED_MARGIN) * elapsed
        drove = np.hypot(*(frame.xy[now] - earlier.xy[before]).T) <= reach
        moved = drove & (frame.segment[now] != earlier.segment[before])
        self._moves.update(
            zip(earlier.segment[before[moved]].tolist(), frame.segment[now[moved]].tolist(), strict=True)
        )

    def measured(self) -> Floats:
        """Return the share of frames in which each segment was linked, and in which its corridor was."""
        shares = np.full_like(self._linked, np.nan)
        for row, stretches in enumerate(self._stretches):
            shares[row] = np.where(stretches.exists, self._linked[row] / max(self.tally.frames, 1), np.nan)
        return shares

    @cached_property
    def junctions(self) -> Junctions:
        """With the vehicles that cross each in an hour. It is for when the survey is over."""
        segmentation, roads = self._setup.segmentation, self.tally.roads
        network, indices = segmentation.network, segmentation.junctions
        ids, xy = tuple(network.junction_ids[index] for index in indices), network.junction_xy[indices]
        hours = max(self._seconds_followed, 1e-9) / 3600
        crossings = dict(zip(roads.node_ids, count_crossings(roads, self._moves) / hours, strict=True))
        popularity, source = junction_popularity(self._setup.network_path, xy)
        density, signals = np.array([crossings[name] for name in ids]), network.junction_signals[indices]
        return Junctions(ids, xy, density, popularity, source, signals, network.projection)

    def _write(self, folder: Path) -> None:
        if self.tally.frames:
            self._context.run.results.columns |= {f"{name}.csv": columns for name, columns in TABLES.items()}
            survey_tables.write_segments(
                folder,
                self._setup.segmentation,
                self.tally,
                self.measured(),
                self.forecast(),
                self._range,
            )
            survey_tables.write_junctions(folder, self.junctions)
            if not self._setup.is_meso:
                self._write_samples()

    def _write_samples(self) -> None:
        seen, ids = self.sampler.sightings(), np.array(self.tally.roads.ids, dtype=object)
        columns = {
            "time": np.array(self.sampler.times)[seen.frame],
            "frame": seen.frame,
            "segment": ids[seen.segment],
        }
        columns |= {"x": seen.xy[:, 0].round(2), "y": seen.xy[:, 1].round(2), "heading": seen.heading.round()}
        self._context.table(SAMPLES, frame_sampler.COLUMNS, "parquet").extend(len(seen), columns)

    def summary(self) -> dict[str, Any] | None:
        if not self.tally.frames or self._setup.is_meso:
            return None
        return connectivity_figures.summary_of(self.tally.segments(), self.measured(), self._range)
