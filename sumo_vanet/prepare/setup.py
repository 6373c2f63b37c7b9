"""From a scenario to a SUMO configuration. Everything that can be checked is checked before any long work."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from sumo_vanet.common.errors import InputError
from sumo_vanet.common.progress import Progress, log
from sumo_vanet.files.cache import remembered
from sumo_vanet.files.locations import require_file
from sumo_vanet.inputs.buildings import link_model
from sumo_vanet.inputs.landmarks import buildings_path
from sumo_vanet.inputs.network_xml import read_network
from sumo_vanet.inputs.route_files import scan_departures
from sumo_vanet.inputs.sumocfg import SumoConfig, check_options, read_sumocfg
from sumo_vanet.prepare.incidents import check_incidents
from sumo_vanet.prepare.maps import build_network
from sumo_vanet.radio.models import DISC, LinkModel
from sumo_vanet.roads.segmentation import Segmentation, segment_network
from sumo_vanet.scenario.schema import NetworkRecipe, Scenario
from sumo_vanet.scenario.timeline import DEFAULT_DURATION, Timeline, plan_timeline
from sumo_vanet.toolchain.options import sumo_options

DEFAULT_SEED = 1
ONLY_SEGMENTS = (
    "The mesoscopic model has no exact positions, so it gives only the segment statistics of `survey`. "
    "Leave out --meso or the option mesosim."
)

_SHORTEST_DEFAULT_DURATION = 60.0
# Random trips know nothing of one another, so drivers must be able to push into and around a queue.
_FOR_GENERATED_DEMAND = {"ignore-junction-blocker": "15", "time-to-impatience": "30"}
# The run itself decides how SUMO is reached and where its files go.
_NOT_THE_SCENARIOS = {
    *(
        "remote-port",
        "num-clients",
        "output-prefix",
        "output-suffix",
        "start",
        "quit-on-end",
        "delay",
        "game",
    ),
    *("configuration-file", "save-configuration", "save-template", "save-schema", "error-log", "random"),
}


@dataclass(frozen=True)
class Setup:
    """A scenario that is ready to run, apart from its random demand.

    With `runs_until_empty` the simulation goes on after the timeline until the last vehicle has arrived,
    as plain SUMO does on a configuration without an end.
    """

    scenario: Scenario
    seed: int
    config: SumoConfig
    timeline: Timeline
    segmentation: Segmentation
    generates_demand: bool
    runs_until_empty: bool
    links: LinkModel = DISC

    @property
    def network_path(self) -> Path:
        return self.config.inputs["net-file"][0]

    @property
    def users_options(self) -> Mapping[str, str]:
        """SUMO's options as the user gave them, before a run adds its own."""
        return _users_config(self.scenario).options

    @property
    def is_meso(self) -> bool:
        return self.config.options.get("mesosim", "").lower() in ("true", "1")

    @property
    def buildings(self) -> Path | None:
        """The imported buildings, unless the scenario loads shapes of its own that could clash."""
        path = buildings_path(self.network_path)
        wanted = self.scenario.network.buildings and not self.config.inputs.get("additional-files")
        return path if wanted and path.is_file() else None

    def with_seed(self, seed: int) -> "Setup":
        config = replace(self.config, options={**self.config.options, "seed": str(seed)})
        return replace(self, seed=seed, config=config)


def set_up(scenario: Scenario, progress: Progress, *, deploys: bool) -> Setup:
    """Check the scenario's files, then import its map and cut it into segments."""
    config = _users_config(scenario)
    options, inputs = dict(config.options), dict(config.inputs)
    departures = scan_departures([*inputs.get("route-files", ()), *inputs.get("additional-files", ())])
    generates = not (inputs.get("route-files") or inputs.get("load-state") or departures)
    if not generates and (shaping := scenario.demand.shaping_keys):
        raise InputError(
            f"demand.{shaping[0]} shapes generated demand, but this scenario has routes of its own. "
            "Leave them out or, to scale them, set sumo.options.scale."
        )

    begin = scenario.begin if scenario.begin is not None else config.time("begin")
    if begin is None:
        begin = math.floor(departures.first) if departures and not scenario.sumo.config else 0.0
    end = config.time("end") or -1
    duration = scenario.duration or (end - begin if end > begin else None)
    until_empty = duration is None and departures is not None
    if duration is None:
        duration = (
            max(math.ceil(departures.last - begin), _SHORTEST_DEFAULT_DURATION)
            if departures
            else DEFAULT_DURATION
        )
    timeline = plan_timeline(scenario, begin, duration, deploys=deploys)
    if departures and departures.first >= timeline.survey_end and not inputs.get("load-state"):
        raise InputError(
            f"The first vehicle leaves at {departures.first:g} s, but the survey ends at "
            f"{timeline.survey_end:g} s. "
            f"Start later with --set begin={math.floor(departures.first)}, or raise --duration."
        )

    if begin or "begin" in options:
        options["begin"] = f"{begin:.3f}"
    if generates:
        # A flow without an end of its own takes SUMO's, so the user's demand keeps the user's end.
        options = {**_FOR_GENERATED_DEMAND, **options, "end": f"{timeline.end:.3f}"}
    recipe = scenario.network
    if not (recipe.file or recipe.place or recipe.grid) and "net-file" in inputs:
        recipe = recipe.model_copy(update={"file": inputs["net-file"][0]})
    inputs["net-file"] = (_network(recipe, scenario, progress),)
    segmentation = _segmentation(inputs["net-file"][0], 2 * scenario.radio.range, progress)
    check_incidents(scenario.incidents, segmentation.network, timeline)
    if any(incident.speed is None for incident in scenario.incidents):
        # Drivers do not know of a closure, so their routes may lead into it.
        options["ignore-route-errors"] = "true"
    setup = Setup(scenario, 0, SumoConfig(options, inputs), timeline, segmentation, generates, until_empty)
    if deploys and setup.is_meso:
        raise InputError(ONLY_SEGMENTS)
    network = segmentation.network
    outlines = [
        *inputs.get("additional-files", ()),
        *filter(Path.is_file, [buildings_path(setup.network_path)]),
    ]
    links = link_model(scenario.radio, network.projection, network.junction_xy, outlines)
    return replace(setup, links=links).with_seed(_seed(scenario, config))


def _network(recipe: NetworkRecipe, scenario: Scenario, progress: Progress) -> Path:
    if scenario.sumo.config and not (recipe.file or recipe.place or recipe.bbox or recipe.grid):
        raise InputError(f"{scenario.sumo.config}: it names no net-file. Add one, or give a --map.")
    return build_network(recipe, progress)


def _segmentation(network: Path, longest: float, progress: Progress) -> Segmentation:
    def make() -> Segmentation:
        progress.stage("Reading the network")
        return segment_network(read_network(network), longest)

    return remembered("segments", (network, longest), make)


def _users_config(scenario: Scenario) -> SumoConfig:
    config = SumoConfig()
    if scenario.sumo.config:
        config = read_sumocfg(scenario.sumo.config, without="net-file" if scenario.network.file else "")
    spelled = {
        name: str(value).lower() if isinstance(value, bool) else str(value)
        for name, value in scenario.sumo.options.items()
    }
    extra = check_options(spelled, Path.cwd(), "sumo.options")
    options, inputs = {**config.options, **extra.options}, {**config.inputs, **extra.inputs}
    for path in (*scenario.demand.files, *scenario.sumo.additional_files):
        require_file(path, "route" if path in scenario.demand.files else "additional")
    if scenario.demand.files:
        inputs["route-files"] = scenario.demand.files
    inputs["additional-files"] = (*inputs.get("additional-files", ()), *scenario.sumo.additional_files)
    if options.get("random", "").lower() in ("true", "1"):
        log.warning(
            "SUMO's option 'random' is ignored, so that the run can be repeated. Vary --seed instead."
        )
    return SumoConfig(
        {name: value for name, value in options.items() if name not in _NOT_THE_SCENARIOS}, inputs
    )


def _seed(scenario: Scenario, config: SumoConfig) -> int:
    """A user's configuration keeps the seed that plain SUMO would give it."""
    if scenario.seed is not None:
        return scenario.seed
    seed = config.options.get(
        "seed", sumo_options()["seed"].default if scenario.sumo.config else str(DEFAULT_SEED)
    )
    if not seed.isdecimal():
        raise InputError(f"SUMO's option 'seed' must be a whole number of at least 0, not '{seed}'.")
    return int(seed)
