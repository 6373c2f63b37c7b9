"""Road segments and junctions with their traffic: what every placement problem starts from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import NamedTuple, Self

import numpy as np
import shapely

from sumo_vanet.common.arrays import Bools, Floats, Ints
from sumo_vanet.common.errors import InputError
from sumo_vanet.roads.network import Geometries
from sumo_vanet.roads.projection import Projection


class Corridors(NamedTuple):
    """For each segment, the share of frames in which its corridor was linked, or NaN; and the formula's.

    The formula tells whether the range and the densities are still those of the measurement.
    """

    measured: Floats
    formula: Floats


@dataclass(frozen=True)
class Segments:
    """Stretches of street, both directions merged.

    Attributes
    ----------
    ids, from_nodes, to_nodes
        Text ids. Segments that name the same node are neighbours.
    lines
        Shapely line strings in metres.
    density
        Mean vehicles present per km, over all lanes. Only vehicles with a radio belong here.
    speed
        Mean speed in m/s, NaN where it is unknown.
    site_costs
        What an RSU on each segment costs on top of its own price.
    corridors
        The connectivity that a survey measured.
    """

    ids: tuple[str, ...]
    from_nodes: tuple[str, ...]
    to_nodes: tuple[str, ...]
    lines: Geometries
    density: Floats
    speed: Floats
    projection: Projection | None = None
    site_costs: Floats | None = None
    corridors: Corridors | None = None

    def __post_init__(self) -> None:
        columns = (self.from_nodes, self.to_nodes, self.lines, self.density, self.speed)
        if any(len(column) != len(self.ids) for column in columns):
            raise InputError("Each column of the segments needs one value for each id.")
        if not np.all(np.isfinite(self.density) & (self.density >= 0)):
            raise InputError("Each segment's density must be a number of at least 0.")

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def lengths(self) -> Floats:
        return shapely.length(self.lines)

    @property
    def vehicles(self) -> Floats:
        """Mean vehicles present on each segment."""
        return self.density * self.lengths / 1000

    @cached_property
    def _numbered_nodes(self) -> tuple[list[str], Ints]:
        names, numbers = np.unique([*self.from_nodes, *self.to_nodes], return_inverse=True)
        return names.tolist(), numbers.reshape(2, -1).T

    @property
    def node_ids(self) -> Sequence[str]:
        return self._numbered_nodes[0]

    @property
    def nodes(self) -> Ints:
        """Each segment's two ends, as indices into `node_ids`."""
        return self._numbered_nodes[1]

    def points_at(self, segment: Ints, fraction: Floats | float) -> Floats:
        """Return the coordinates at a `fraction` of the way along each given segment."""
        points = shapely.line_interpolate_point(self.lines[segment], fraction, normalized=True)
        return shapely.get_coordinates(points)

    def only(self, chosen: Bools) -> Self:
        """Return just the chosen segments."""
        ids, from_nodes, to_nodes = (
            tuple(compress(names, chosen)) for names in (self.ids, self.from_nodes, self.to_nodes)
        )
        site_costs = None if self.site_costs is None else self.site_costs[chosen]
        arrays = self.lines[chosen], self.density[chosen], self.speed[chosen]
        corridors = self.corridors and Corridors(*(column[chosen] for column in self.corridors))
        return type(self)(ids, from_nodes, to_nodes, *arrays, self.projection, site_costs, corridors)

    def with_density(self, density: Floats) -> Self:
        return replace(self, density=density)


@dataclass(frozen=True)
class Junctions:
    """Intersections. `density` is vehicles crossing per hour, as Guerna et al. (2021) use the word."""

    ids: tuple[str, ...]
    xy: Floats
    density: Floats
    popularity: Floats
    popularity_source: str = "the table's own column"
    signals: Bools | None = None
    projection: Projection | None = None
    site_costs: Floats | None = None

    def __len__(self) -> int:
        return len(self.ids)
