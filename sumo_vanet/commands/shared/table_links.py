"""The link model of a command that works on a table."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from sumo_vanet.common.arrays import Floats
from sumo_vanet.common.errors import InputError
from sumo_vanet.inputs.buildings import link_model
from sumo_vanet.outputs.run_folder import BUILDINGS, read_summary
from sumo_vanet.radio.models import LinkModel
from sumo_vanet.roads.projection import Projection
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
    with suppress(InputError, KeyError, TypeError):
        stored = {**read_summary(folder)["scenario"]["radio"]}
    if buildings and model not in (None, "buildings"):
        raise InputError(f"The radio model '{model}' knows no buildings. Leave out --radio or --buildings.")
    chosen = model or ("buildings" if buildings else stored.get("model", "disc"))
    if ":" in str(chosen) and not model:
        # A folder from someone else must not run code unasked.
        raise InputError(
            f"{folder} was surveyed with the radio model {chosen}. Name it, or another, with --radio."
        )
    radio = validate(Radio, stored | {"model": chosen, "buildings": buildings})
    return link_model(radio, projection, xy, list(filter(Path.is_file, [folder / BUILDINGS])))
