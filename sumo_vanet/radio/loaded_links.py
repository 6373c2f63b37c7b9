"""A fast stand-in for the packet channel: a link holds up to a path loss that falls with the load."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import scipy
import shapely

from sumo_vanet.common.arrays import Bools, Floats, Ints
from sumo_vanet.radio.models import LinkModel
from sumo_vanet.radio.propagation.path_loss import PathLoss, Paths
from sumo_vanet.roads.legs import Legs
from sumo_vanet.roads.segments import Segments

# Metres: a cell of the map, and the spread within which vehicles load an RSU.
_CELL, _MOST_CELLS, _AROUND = 6.0, 2e6, 250.0
# The dB by which a link goes from likely to unlikely, and the doubt in the dB lost for a unit of load.
_BLUR, _DOUBT_IN_SLOPE = 2.0, 3.0
# The load is the logarithm of one plus the vehicles nearby, in units of these.
_A_CROWD = 20.0


class StreetMap:
    """For any point, the direction of the nearest street and the load of the vehicles around."""

    def __init__(self, segments: Segments) -> None:
        bounds = shapely.total_bounds(segments.lines).reshape(2, 2)
        self._corner, extent = bounds[0] - _CELL, bounds[1] - bounds[0] + 2 * _CELL
        self._cell = max(_CELL, float(np.sqrt(extent.prod() / _MOST_CELLS)))
        self._shape = (extent // self._cell + 1).astype(np.int64)
        legs = Legs.along(segments.lines, segments.vehicles + 1e-12, self._cell)
        cells, (headings, vehicles) = self._cells(legs.middles), np.zeros((2, *self._shape))
        headings[cells] = np.degrees(np.arctan2(*legs.vectors.T))
        np.add.at(vehicles, cells, legs.weights)
        nearest = scipy.ndimage.distance_transform_edt(
            vehicles == 0, return_distances=False, return_indices=True
        )
        self._headings, spread = headings[tuple(nearest)], _AROUND / self._cell
        nearby = scipy.ndimage.gaussian_filter(vehicles, spread, mode="constant", truncate=2.5)
        self._loads = np.log1p(nearby * 2 * np.pi * spread**2 / _A_CROWD)

    def _cells(self, xy: Floats) -> tuple[Ints, ...]:
        return tuple(np.clip(((xy - self._corner) // self._cell).astype(np.int64), 0, self._shape - 1).T)

    def heading(self, xy: Floats) -> Floats:
        return self._headings[self._cells(xy)]

    def load(self, xy: Floats) -> Floats:
        return self._loads[self._cells(xy)]


@dataclass(frozen=True)
class LoadedLinks(LinkModel):
    """From an RSU `here` to a vehicle `there`, which may lose `most_loss` dB, less `slope` × the load."""

    path_loss: PathLoss
    heights: tuple[float, float]
    streets: StreetMap
    most_loss: float
    slope: float = 0.0

    def _loss(self, here: Floats, there: Floats) -> Floats:
        paths = Paths(here, there, *self.heights, self.streets.heading(there), most_loss=self.most_loss + 20)
        return self.path_loss.loss(paths)

    def margin(self, here: Floats, there: Floats) -> Floats:
        """Return the dB that each link has to spare."""
        return self.most_loss - self.slope * self.streets.load(here) - self._loss(here, there)

    def hears(self, here: Floats, there: Floats, ranges: Floats) -> Bools:
        return self.margin(here, there) >= 0

    def delivery(self, here: Floats, there: Floats, ranges: Floats) -> Floats:
        return self.hears(here, there, ranges).astype(float)

    def fitted_to(self, here: Floats, there: Floats, held: Bools) -> Self:
        """Return the model that best tells the links which `held` from those which did not."""
        loss, load, sign = self._loss(here, there), self.streets.load(here), np.where(held, 1, -1)
        # Links of one RSU fail together, so they are far less evidence than their number.
        weight = len(np.unique(here, axis=0)) * 20 / max(len(held), 1)

        def misfit(values: Floats) -> float:
            margins = sign * (values[0] - values[1] * load - loss) / _BLUR
            moved = (values[0] - self.most_loss) / (3 * _DOUBT_IN_SLOPE), values[1] / _DOUBT_IN_SLOPE
            return float(weight * np.logaddexp(0, -margins).sum() + np.square(moved).sum() / 2)

        start, bounds = np.array([self.most_loss, self.slope]), [(None, None), (0, None)]
        most_loss, slope = scipy.optimize.minimize(misfit, start, bounds=bounds).x.tolist()
        return replace(self, most_loss=most_loss, slope=slope)
