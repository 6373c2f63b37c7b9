"""The radio of a command that works on a table. What the user leaves open is as in the table's run."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sumo_vanet.common.arrays import Floats
from sumo_vanet.common.errors import InputError
from sumo_vanet.inputs.radio_models import Surroundings, channel_path_loss, link_model
from sumo_vanet.outputs.run_folder import BUILDINGS, MAP_BUILDINGS, read_summary
from sumo_vanet.radio.models import LinkModel
from sumo_vanet.roads.projection import Projection
from sumo_vanet.scenario.channel import ChannelKeys
from sumo_vanet.scenario.equipment import own_channel_keys, radio_keys
from sumo_vanet.scenario.placement import Placement
from sumo_vanet.scenario.schema import Radio
from sumo_vanet.scenario.validation import validate

if TYPE_CHECKING:
    from sumo_vanet.prepare.equipped import Equipment


class TableRadio:
    """`model` and `buildings` are the user's choices, and `xy` are points of the table's roads."""

    def __init__(
        self,
        table: Path | str,
        model: str | None,
        buildings: Path | str | None,
        projection: Projection | None,
        xy: Floats,
    ) -> None:
        self._folder = folder = Path(table) if Path(table).is_dir() else Path(table).parent
        stored: dict[str, Any] = {}
        self._channel: dict[str, Any] = {}
        self._its_equipment = None
        with suppress(InputError, KeyError, TypeError, AttributeError):
            scenario = read_summary(folder)["scenario"]
            stored, self._channel = {**scenario["radio"]}, {**scenario.get("channel", {})}
            self._its_equipment = scenario["placement"].get("equipment")
        if buildings and model not in (None, "buildings", "channel"):
            raise InputError(
                f"The radio model '{model}' knows no buildings. Leave out --radio or --buildings."
            )
        chosen = model or ("buildings" if buildings else stored.get("model", "disc"))
        # A folder from someone else must not run code unasked.
        if ":" in str(chosen) and not model:
            raise InputError(
                f"{folder} was surveyed with the radio model {chosen}. Name it, or another, with --radio."
            )
        outlines = list(filter(Path.is_file, [folder / BUILDINGS, folder / MAP_BUILDINGS]))[:1]
        was_counted = outlines == [folder / BUILDINGS] and chosen == "channel"
        counted = buildings or (outlines[0] if was_counted else None)
        self.radio = validate(Radio, stored | {"model": chosen, "buildings": counted})
        self.around = Surroundings(projection, xy, outlines)

    def _without_code(self, channel: ChannelKeys) -> ChannelKeys:
        if ":" in channel.path_loss:
            raise InputError(
                f"{self._folder} was surveyed with the path loss {channel.path_loss}, which is not run "
                "from a folder. Name another radio model with --radio, such as a LinkBudget of your own with "
                "that path_loss."
            )
        return channel

    def links(self) -> LinkModel:
        channel = validate(ChannelKeys, self._channel if self.radio.model == "channel" else {})
        return link_model(self.radio, self._without_code(channel), self.around)

    def equipment(self, settings: Placement) -> "Equipment | None":
        from sumo_vanet.prepare.equipped import Equipment

        if not settings.equipment:
            return None
        own = own_channel_keys(self._channel, self._its_equipment)
        own.pop("technology", None)
        keys = self._without_code(radio_keys(settings.equipment, own))
        return Equipment.of(settings, own, channel_path_loss(self.radio, keys, self.around))
