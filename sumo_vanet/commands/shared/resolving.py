"""From a command's arguments to its scenario."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from sumo_vanet.inputs.scenario_file import load_scenario
from sumo_vanet.scenario.schema import Scenario


def resolve(
    scenario: Scenario | Path | str | None,
    map_file: Path | str | None,
    settings: Mapping[str, Any] | None,
    *,
    place: str | None = None,
    bbox: Sequence[float] | str | None = None,
    **named: Any,
) -> Scenario:
    """A `place` or a `bbox` crops a map that the user named, and takes the place of any other."""
    given = {**(settings or {}), **{key: value for key, value in named.items() if value is not None}}
    if place is None and bbox is None:
        return load_scenario(scenario, map_file=map_file, settings=given)
    area = {"place": place, "bbox": bbox}
    if scenario is None and map_file is None:
        scenario = Scenario(name=re.split(r"\s*,", place)[0] if place else "area")
    resolved = load_scenario(scenario, map_file=map_file, settings=given)
    is_bundled = isinstance(scenario, str) and not Path(scenario).exists()
    elsewhere = {"file": None, "grid": None} if is_bundled and not map_file else {}
    # As one table, in which None clears a key.
    return load_scenario(resolved, settings={"network": resolved.network.model_dump() | area | elsewhere})
