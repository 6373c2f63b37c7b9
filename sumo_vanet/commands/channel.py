"""`channel`."""

import time
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from sumo_vanet.channel.channel import Channel
from sumo_vanet.channel.fixed_nodes import run_fixed
from sumo_vanet.commands.shared.outcome import Outcome
from sumo_vanet.common.errors import InputError, list_some
from sumo_vanet.common.progress import SILENT, Progress, collect_warnings, log
from sumo_vanet.engine.results import Results
from sumo_vanet.inputs.node_table import read_nodes
from sumo_vanet.inputs.radio_models import Surroundings, channel_path_loss
from sumo_vanet.inputs.scenario_file import load_scenario
from sumo_vanet.outputs.channel_results import ChannelTables
from sumo_vanet.outputs.dictionary import write_described
from sumo_vanet.outputs.run_folder import RunFolder, summary_header
from sumo_vanet.scenario.channel import WIFI
from sumo_vanet.scenario.schema import Scenario

_LONGEST = 86_400.0
_OF_THE_RADIO = ("radio.buildings", "radio.wall_loss", "radio.depth_loss")


def run_channel(
    nodes: Path | str,
    *,
    duration: float = 10.0,
    settings: Mapping[str, Any] | None = None,
    seed: int = 1,
    out: Path | str | None = None,
    overwrite: bool = False,
    progress: Progress = SILENT,
) -> Outcome:
    """Send beacons between nodes that stand still, packet by packet and without SUMO.

    Parameters
    ----------
    nodes
        A table with `x` and `y` in metres, or `lon` and `lat`. It may have `id`, `role` and `heading`.
    duration
        The simulated seconds that are measured, after a warm-up.
    settings
        A scenario's `channel` keys, such as `{"channel.power": 23}`, and those of `radio` for buildings.
        The technology is 802.11p unless they name another.
    out
        A folder for the tables and the report.
    """
    scenario = _checked(settings or {}, duration, seed, has_folder=out is not None)
    keys, path = scenario.channel, Path(nodes)
    inputs = [path, *filter(None, [scenario.radio.buildings])]
    folder = RunFolder.choose(out, "channel", overwrite=overwrite, inputs=inputs) if out else None
    summary = summary_header("channel", uses_sumo=False) | {"seed": seed}
    summary["settings"] = keys.model_dump(mode="json")
    results = Results(folder.path if folder else None)
    with ExitStack() as stack:
        summary["warnings"] = stack.enter_context(collect_warnings())
        radios, projection = read_nodes(path, keys)
        path_loss = channel_path_loss(scenario.radio, keys, Surroundings(projection, radios.xy))
        if folder:
            stack.enter_context(folder.writing(summary))
        stack.callback(results.close)
        tables = ChannelTables(lambda name, columns, form: results.table(f"{name}.{form}", columns), keys, 0)
        channel, started = Channel(keys, path_loss, seed, tables.log), time.perf_counter()
        progress.stage("Sending beacons", duration)
        for seconds in run_fixed(channel, radios, duration):
            tables.add_stretch(channel)
            progress.advance(seconds)
        summary |= channel.figures.summary()
        summary["timing"] = {"channel": round(time.perf_counter() - started, 4), "simulated": channel.time}
        if not channel.figures.outcomes.any():
            log.warning("No beacon was made within 1,000 m of another node, so there is no delivery to tell.")
        tables.add_figures(channel.figures)
        if folder:
            write_described(
                folder.path, {key: summary[key] for key in ("format_version", "seed")}, results.columns
            )
    if folder is None:
        return Outcome(summary)
    from sumo_vanet.commands.report import write_report

    return Outcome(summary | {"report": write_report(folder.path)}, folder.path)


def _checked(settings: Mapping[str, Any], duration: float, seed: int, *, has_folder: bool) -> Scenario:
    if foreign := [key for key in settings if not key.startswith("channel") and key not in _OF_THE_RADIO]:
        raise InputError(
            f"`channel` has no use for {list_some(foreign)}. Its keys begin with 'channel.', "
            f"or are {', '.join(_OF_THE_RADIO)}."
        )
    if not 0.001 <= duration <= _LONGEST:
        raise InputError(f"The duration must be from 0.001 to {_LONGEST:,.0f} s, not {duration:g}.")
    asked = {"channel.technology": WIFI, **settings, "seed": seed}
    scenario = load_scenario(Scenario(name="channel"), settings=asked)
    if not scenario.channel.is_on or scenario.channel.beacons == "none":
        raise InputError("`channel` needs beacons, and 802.11p or lte-v2x to send them on.")
    if scenario.channel.log and not has_folder:
        raise InputError("channel.log needs a folder for the packets. Add --out.")
    return scenario
