"""Radios that exist, and what an RSU costs to put up and to keep. docs/equipment.md gives the sources."""

from collections.abc import Mapping
from typing import Any

from sumo_vanet.common.errors import InputError
from sumo_vanet.scenario.channel import DISC, LTE, WIFI, ChannelKeys
from sumo_vanet.scenario.validation import validate

_IN_A_CITY = {"power": 23.0, "rsu_gain": 0.0, "path_loss": "winner-b1", "shadowing": 3.0}
_RADIOS: dict[str, dict[str, Any]] = {
    "its-g5": {"technology": WIFI, **_IN_A_CITY},
    "c-v2x": {"technology": LTE, "bytes": 190, "data_bytes": 190, **_IN_A_CITY},
}

#: Dollars, the middle of each published range: the unit itself, and a year's upkeep.
UNIT, UPKEEP = 3000.0, 2500.0
#: A junction with signals has power, a cabinet and a line to upgrade. Any other site needs them new.
AT_SIGNALS, ELSEWHERE = 8000.0 + 3000.0, 8000.0 + 22_500.0 + 40_000.0


def channel_defaults(equipment: str | None) -> dict[str, Any]:
    """Return the channel's keys that come with the equipment. They do not switch the live channel on."""
    return {key: value for key, value in _RADIOS.get(equipment or "", {}).items() if key != "technology"}


def own_channel_keys(keys: Mapping[str, Any], equipment: str | None) -> dict[str, Any]:
    """Return those of a whole set of `keys` that neither the defaults nor its equipment gave it."""
    usual = ChannelKeys().model_dump() | channel_defaults(equipment)
    return {key: value for key, value in keys.items() if key not in usual or value != usual[key]}


def radio_keys(equipment: str, own: Mapping[str, Any]) -> ChannelKeys:
    """Return the channel that tests the equipment, with the user's `own` keys on top."""
    radio = _RADIOS[equipment]
    if own.get("technology", DISC) not in (DISC, radio["technology"]):
        raise InputError(
            f"The equipment {equipment} speaks {radio['technology']}, not {own['technology']}. "
            "Leave out channel.technology, or choose the other equipment."
        )
    # The test holds the vehicles still, and those that stand would send CAMs at their slowest.
    fixed = {"technology": radio["technology"], "beacons": "fixed", "log": 0}
    return validate(ChannelKeys, {**radio, **own, **fixed})
