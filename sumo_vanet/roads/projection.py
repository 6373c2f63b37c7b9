"""The link between network metres and longitude and latitude."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sumo_vanet.common.arrays import Floats
from sumo_vanet.common.errors import InputError


@dataclass(frozen=True)
class Projection:
    """Network coordinates are those of `crs`, shifted by `offset` (SUMO's `netOffset`)."""

    crs: str
    offset: tuple[float, float] = (0.0, 0.0)

    @cached_property
    def _from_degrees(self) -> Any:
        import pyproj

        try:
            return pyproj.Transformer.from_crs("EPSG:4326", self.crs, always_xy=True)
        except pyproj.exceptions.ProjError as error:
            raise InputError(f"The projection '{self.crs}' is not understood: {error}") from None

    def to_metres(self, lon_lat: Floats) -> Floats:
        return np.column_stack(self._from_degrees.transform(*lon_lat.T.tolist())) + self.offset

    def to_degrees(self, xy: Floats) -> Floats:
        x, y = (xy - self.offset).T.tolist()
        return np.column_stack(self._from_degrees.transform(x, y, direction="INVERSE"))
