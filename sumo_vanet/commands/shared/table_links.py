"""The link model of a command that works on a table."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from sumo_vanet.common.arrays import Floats
from sumo_vanet.common.errors import InputError
from sumo_vanet.inputs.radio_models import Surroundings, link_model
from sumo_vanet.outputs.run_folder import BUILDINGS, read_summary
from sumo_vanet.radio.models import LinkModel
from sumo_vanet.roads.projection import Projection
from sumo_vanet.scenario.channel import ChannelKeys
from sumo_vanet.scenario.schema import Radio
from sumo_vanet.scenario.validation import validate


def links_for_table(
    table: Path | str,
    model: str | None,
    buildings: Path | str | None,
    projection: Projection | None,
    xy: Floats,
) -> LinkModel:
    """What the user leaves open is as in the run that the table is from."""
    folder = Path(table) if Path(table).is_dir() else Path(table).parent
    stored: dict[str, Any] = {}
    of_channel: dict[str, Any] = {}
    with suppress(InputError, KeyError, TypeError):
        scenario = read_summary(folder)["scenario"]
        stored, of_channel = {**scenario["radio"]}, {**scenario.get("channel", {})}
    if buildings and model not in (None, "buildings", "channel"):
        raise InputError(f"The radio model '{model}' knows no buildings. Leave out --radio or --buildings.")
    chosen = model or ("buildings" if buildings else stored.get("model", "disc"))
    channel = validate(ChannelKeys, of_channel if chosen == "channel" else {})
    # A folder from someone else must not run code unasked.
    if ":" in str(chosen) and not model:
        raise InputError(
            f"{folder} was surveyed with the radio model {chosen}. Name it, or another, with --radio."
        )
    if ":" in channel.path_loss:
        raise InputError(
            f"{folder} was surveyed with the path loss {channel.path_loss}, which is not run from a folder. "
            "Name another radio model with --radio, such as a LinkBudget of your own with that path_loss."
        )
    outlines = list(filter(Path.is_file, [folder / BUILDINGS]))
    # A folder has outlines only if its run counted them.
    counted = buildings or (outlines[0] if outlines and chosen == "channel" else None)
    radio = validate(Radio, stored | {"model": chosen, "buildings": counted})
    return link_model(radio, channel, Surroundings(projection, xy, outlines))
