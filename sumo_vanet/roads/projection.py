"""The link between network metres and longitude and latitude."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sumo_vanet.common.arrays import Floats
from sumo_vanet.common.errors import InputError

#: What SUMO calls the projection of `--simple-projection`, and its metres in a degree at the equator.
SIMPLE, _SIMPLE_DEGREE = "-", (111_320.0, 111_136.0)


@dataclass(frozen=True)
class Projection:
    """Network coordinates are those of `crs`, shifted by `offset` (SUMO's `netOffset`).

    `crs` may also be a PROJ pipeline from degrees, or `SIMPLE`.
    """

    crs: str
    offset: tuple[float, float] = (0.0, 0.0)

    @cached_property
    def _from_degrees(self) -> Any:
        import pyproj

        try:
            if "proj=pipeline" in self.crs:
                return pyproj.Transformer.from_pipeline(self.crs)
            return pyproj.Transformer.from_crs("EPSG:4326", self.crs, always_xy=True)
        except pyproj.exceptions.ProjError as error:
            raise InputError(f"The projection '{self.crs}' is not understood: {error}") from None

    def to_metres(self, lon_lat: Floats) -> Floats:
        if self.crs == SIMPLE:
            xy = lon_lat * _SIMPLE_DEGREE
            return np.column_stack([xy[:, 0] * np.cos(np.radians(lon_lat[:, 1])), xy[:, 1]]) + self.offset
        return np.column_stack(self._from_degrees.transform(*lon_lat.T.tolist())) + self.offset

    def to_degrees(self, xy: Floats) -> Floats:
        if self.crs == SIMPLE:
            along, lat = ((xy - self.offset) / _SIMPLE_DEGREE).T
            return np.column_stack([along / np.cos(np.radians(lat)), lat])
        x, y = (xy - self.offset).T.tolist()
        return np.column_stack(self._from_degrees.transform(x, y, direction="INVERSE"))

    def from_other(self, other: "Projection", xy: Floats) -> Floats:
        """Return points of another network in this one's coordinates."""
        return xy if other == self else self.to_metres(other.to_degrees(xy))
