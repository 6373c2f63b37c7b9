"""Resolving whatever the user names as a scenario: recipes merged, paths absolute, keys checked."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from sumo_vanet.common.errors import InputError, suggest
from sumo_vanet.files.limits import MOST_NESTING, MOST_SCENARIO, require_shallow, too_deep
from sumo_vanet.files.text import read_text
from sumo_vanet.inputs.bundled import bundled
from sumo_vanet.inputs.formats import detect_format, require_known_version
from sumo_vanet.scenario.demand import PROFILES
from sumo_vanet.scenario.equipment import channel_defaults, own_channel_keys
from sumo_vanet.scenario.placement import SIGNALS
from sumo_vanet.scenario.schema import Scenario
from sumo_vanet.scenario.section import as_list
from sumo_vanet.scenario.validation import validate
from sumo_vanet.toolchain.installation import sumo_file

DEFAULT_SCENARIO = "default"
DEFAULT_DEMAND = "mixed"

_RECIPE_FOLDERS = {"network": "networks", "demand": "routes"}
_PATH_KEYS = {
    "network": ("file",),
    "demand": ("files", "counts", "counters", "od", "zones", "profile"),
    "radio": ("buildings",),
    "sumo": ("config", "additional_files"),
    "placement": ("plan", "catalogue", "existing", "sites", "forbidden", "other_surveys"),
}
_CHOICES_OF_PLAN = {f"placement.{key}" for key in ("budget", "target_qos", "stages", "max_rsus", "threshold")}
_IN_SUMO_WHEEL = "sumo:"
_MAP_ENDINGS = (
    *(".gz", ".bz2", ".xml", ".net", ".osm", ".pbf", ".graphml", ".sumocfg", ".cfg", ".sumo", ".toml"),
    *(".json", ".geojson", ".geojsonseq", ".opl", ".o5m", ".osh", ".gpkg", ".xz", ".zip", ".joz"),
)

Values = dict[str, Any]


def load_scenario(
    source: Scenario | Path | str | None = None,
    *,
    map_file: Path | str | None = None,
    settings: Mapping[str, Any] | None = None,
) -> Scenario:
    """Resolve a scenario.

    Parameters
    ----------
    source
        A bundled name, a TOML file, a `.sumocfg`, a SUMO network or a map. By default the bundled
        `default`, or `map_file` if that is given.
    map_file
        A map to use in place of the scenario's own. The scenario's `bbox` still crops it.
    settings
        Values by dotted key, such as `{"radio.range": 300}`. None leaves a key as it is.
    """
    source = source or map_file or DEFAULT_SCENARIO
    values = source.model_dump() if isinstance(source, Scenario) else _read_source(source)
    if isinstance(source, Scenario):
        values["channel"] = own_channel_keys(values["channel"], source.placement.equipment)
    origin = source.name if isinstance(source, Scenario) else str(source)
    settings = settings or {}
    if _CHOICES_OF_PLAN & {key for key, value in settings.items() if value is not None}:
        # The scenario's own budget would only contradict the choice that replaces it.
        values = _merged(values, {"placement": {"budget": None, "target_qos": None, "stages": ()}})
    for key, value in settings.items():
        if value is not None:
            values = _merged(values, _resolved(_nested(key, value), Path.cwd(), key), replace_recipes=key)
    if map_file:
        values = _merged(
            values, {"network": {"file": Path(map_file).absolute(), "grid": None, "place": None}}
        )
    if isinstance(values.setdefault("demand", {}), dict):
        # Without vehicle types of its own a recipe has the default mix; shares alone adjust that mix.
        mix = read_toml(bundled("routes")[DEFAULT_DEMAND])["types"]
        types = values["demand"].get("types") or {}
        if isinstance(types, dict):
            adjusts = set(types) <= set(mix)
            values["demand"]["types"] = _merged(mix, types) if adjusts else types
    placement, channel = (values.get(key, {}) for key in ("placement", "channel"))
    if isinstance(placement, dict) and isinstance(channel, dict) and placement.get("equipment"):
        values["channel"] = channel_defaults(str(placement["equipment"])) | channel
    return validate(Scenario, values, origin)


def parse_settings(assignments: Iterable[str], flag: str = "--set") -> dict[str, Any]:
    """Parse `KEY=VALUE` words. A value is TOML where it can be, and text otherwise."""
    settings = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (key and equals):
            raise InputError(f"{flag} takes KEY=VALUE, not '{assignment}'.")
        try:
            settings[key] = tomllib.loads(f"value = {text}")["value"]
        except (tomllib.TOMLDecodeError, RecursionError):
            settings[key] = text
    return settings


def file_stem(path: Path) -> str:
    """Return `leeds` for `leeds.osm.gz`."""
    name = path.name
    while name.lower().endswith(_MAP_ENDINGS):
        name = name.rpartition(".")[0]
    return name or path.stem


def _read_source(source: Path | str) -> Values:
    scenarios = bundled("scenarios")
    path = scenarios.get(source, Path(source)) if isinstance(source, str) else source
    if not path.exists() and not path.suffix:
        raise InputError(
            f"'{source}' is neither a file nor a bundled scenario. {suggest(str(source), scenarios)}"
        )
    named = {"name": file_stem(path)}
    if path.suffix.lower() == ".toml":
        return named | _resolved(read_toml(path), path.absolute().parent, str(path))
    if detect_format(path) == "sumocfg":
        return named | {"sumo": {"config": path.absolute()}}
    return named | {"network": {"file": path.absolute()}}


def read_toml(path: Path) -> Values:
    text = read_text(path, "scenario", MOST_SCENARIO)
    # The parser's time grows with the square of a dotted key's length.
    if re.search(rf"^[ \t\[]*(?:[\w\"' -]+\.){{{MOST_NESTING}}}", text, re.MULTILINE):
        raise too_deep(path)
    try:
        values = tomllib.loads(text)
    except RecursionError:
        raise too_deep(path) from None
    except ValueError as error:
        backslashes = " Write Windows paths with / or in 'single quotes'." if _about_escapes(error) else ""
        raise InputError(f"{path}: not valid TOML: {error}.{backslashes}") from None
    require_shallow(path, values)
    require_known_version(path, values.get("format_version"))
    return values


def _about_escapes(error: Exception) -> bool:
    return "Unescaped" in str(error) or "hex value" in str(error)


def _resolved(values: Values, folder: Path, origin: str) -> Values:
    """Replace recipe names by their contents, and make paths absolute from `folder`."""
    values = dict(values)
    for section in _RECIPE_FOLDERS:
        if isinstance(values.get(section), str):
            values[section] = {"recipe": values[section]}
    for section, keys in _PATH_KEYS.items():
        if isinstance(table := values.get(section), dict):
            values[section] = {
                key: _absolute(item, folder) if key in keys else item for key, item in table.items()
            }
    for section in _RECIPE_FOLDERS:
        if isinstance(table := values.get(section), dict) and "recipe" in table:
            recipe = _read_recipe(section, str(table.pop("recipe")), folder, origin)
            values[section] = _merged(recipe, table)
    return {key: _code_from(folder, key, value) for key, value in values.items()}


def _code_from(folder: Path, key: str, value: Any) -> Any:
    """Make each `file.py:name` absolute. The options of a user's code are its own affair."""
    if isinstance(value, dict) and key != "options":
        return {inner: _code_from(folder, inner, item) for inner, item in value.items()}
    if key == "rules" and isinstance(value, list | str):
        return [_code_from(folder, "use", rule) for rule in as_list(value)]
    names_code = key in ("use", "model", "method", "path_loss") and ".py:" in str(value)
    return str(_absolute(value, folder)) if names_code else value


def _read_recipe(section: str, name: str, folder: Path, origin: str) -> Values:
    recipes = bundled(_RECIPE_FOLDERS[section])
    if name not in recipes and not Path(name).suffix:
        raise InputError(f"{origin}: no bundled {section} recipe '{name}'. {suggest(name, recipes)}")
    path = recipes.get(name, folder / name)
    if path.suffix.lower() != ".toml":
        return {_PATH_KEYS[section][0]: path}
    table = read_toml(path)
    table.pop("format_version", None)
    if "recipe" in table:
        raise InputError(f"{path}: a recipe cannot name another recipe. Copy its keys instead.")
    return _resolved({section: table}, path.parent, str(path))[section]


def _absolute(value: Any, folder: Path) -> Any:
    if isinstance(value, list | tuple):
        return [_absolute(item, folder) for item in value]
    if not isinstance(value, str | Path) or value in (SIGNALS, *PROFILES):
        return value
    text = str(value)
    if text.startswith(_IN_SUMO_WHEEL):
        return sumo_file(text.removeprefix(_IN_SUMO_WHEEL))
    path = folder / Path(text).expanduser()
    return path if path.exists() else folder / Path(text.replace("\\", "/")).expanduser()


def _nested(key: str, value: Any) -> Values:
    # SUMO's option names have dots of their own.
    *sections, last = key.split(".", 2) if key.startswith("sumo.options.") else key.split(".")
    nested = {last: value}
    for section in reversed(sections):
        nested = {section: nested}
    return nested


def _merged(base: Values, changes: Values, replace_recipes: str = "") -> Values:
    """Lay `changes` over `base`. Naming another recipe replaces the whole section."""
    if replace_recipes.removesuffix(".recipe") in _RECIPE_FOLDERS:
        return base | changes
    merged = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, dict) and isinstance(base.get(key), dict)
        merged[key] = _merged(base[key], value) if both_tables else value
    return merged
