"""The link model and the path loss that a scenario's keys ask for."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import shapely

from sumo_vanet.common.arrays import Floats
from sumo_vanet.common.errors import InputError
from sumo_vanet.common.progress import log
from sumo_vanet.common.user_code import load_named
from sumo_vanet.inputs.buildings import read_buildings, read_outlines
from sumo_vanet.radio.models import DISC, LinkBudget, LinkModel
from sumo_vanet.radio.propagation.log_distance import LogDistance
from sumo_vanet.radio.propagation.path_loss import PathLoss
from sumo_vanet.radio.propagation.tr37885 import Tr37885
from sumo_vanet.radio.propagation.winner_b1 import WinnerB1
from sumo_vanet.roads.projection import Projection
from sumo_vanet.scenario.channel import ChannelKeys
from sumo_vanet.scenario.schema import Radio

if TYPE_CHECKING:
    from sumo_vanet.radio.buildings import Buildings

_FOR_CITIES = ("winner-b1", "tr37885-urban")


@dataclass(frozen=True)
class Surroundings:
    """`xy` are points of the roads. `outlines` are searched for buildings unless the settings name a file."""

    projection: Projection | None
    xy: Floats
    outlines: Sequence[Path] = ()

    @cached_property
    def found(self) -> list[shapely.Polygon]:
        """The buildings in the `outlines`."""
        return read_outlines(self.outlines, self.projection)

    def any_buildings(self, radio: Radio) -> "Buildings | None":
        """Return them if there are any that could be used, for a run that did not ask for them."""
        with suppress(InputError):
            return self.buildings(radio) if radio.buildings or self.found else None
        return None

    def buildings(self, radio: Radio) -> "Buildings":
        from sumo_vanet.radio.buildings import Buildings

        if radio.buildings or not self.found:
            buildings = read_buildings(radio.buildings or self.outlines, self.projection)
        else:
            buildings = Buildings(self.found)
        area = shapely.multipoints(self.xy).envelope.buffer(radio.range)
        if len(self.xy) and not shapely.intersects(area, buildings.outlines).any():
            raise InputError(
                f"{radio.buildings or 'The scenario'}: no building stands near the roads. "
                "Are the outlines in this network's coordinates?"
            )
        return buildings


def link_model(
    radio: Radio, channel: ChannelKeys, around: Surroundings, made: PathLoss | None = None
) -> LinkModel:
    """`made` is the channel's path loss, if the caller has it already."""
    if radio.model == "disc":
        return DISC
    if ":" in radio.model:
        model = load_named(radio.model, "radio model")()
        if not isinstance(model, LinkModel):
            raise InputError(f"The radio model {radio.model} must make a sumo_vanet.LinkModel.")
        return model
    path_loss = (made or channel_path_loss(radio, channel, around)) if radio.model == "channel" else None
    buildings = (
        around.buildings(radio) if radio.model == "buildings" else getattr(path_loss, "buildings", None)
    )
    return LinkBudget(
        radio.exponent, radio.fading, radio.delivery, buildings, radio.wall_loss, radio.depth_loss, path_loss
    )


def channel_path_loss(radio: Radio, channel: ChannelKeys, around: Surroundings) -> PathLoss:
    """The models for cities take whatever buildings there are, and the others those that are asked for."""
    name, buildings = channel.path_loss, None
    if ":" in name:
        model = load_named(name, "path loss model")()
        if not isinstance(model, PathLoss):
            raise InputError(f"The path loss model {name} must make a sumo_vanet.PathLoss.")
        return model
    is_asked_for = radio.buildings or radio.model == "buildings"
    if is_asked_for or (name in _FOR_CITIES and around.found):
        buildings = around.buildings(radio)
    elif name in _FOR_CITIES:
        log.warning("There are no buildings, so for %s no corner is in the way. Set radio.buildings.", name)
    if name == "log-distance":
        return LogDistance(channel.exponent, channel.frequency, buildings, radio.wall_loss, radio.depth_loss)
    if name == "winner-b1":
        return WinnerB1(channel.frequency, buildings)
    return Tr37885(name in _FOR_CITIES, channel.frequency, buildings, channel.trucks)
