"""From a scenario to a SUMO configuration. Everything that can be checked is checked before any long work."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from sumo_vanet.common.errors import InputError
from sumo_vanet.common.progress import Progress, log
from sumo_vanet.files.cache import remembered
from sumo_vanet.files.locations import require_file
from sumo_vanet.inputs.landmarks import buildings_path
from sumo_vanet.inputs.network_xml import read_network
from sumo_vanet.inputs.radio_models import Surroundings, channel_path_loss, link_model
from sumo_vanet.inputs.route_files import Departures
from sumo_vanet.inputs.sumocfg import SumoConfig, check_options, read_sumocfg
from sumo_vanet.prepare.cleared_rate import FOR_GENERATED_DEMAND
from sumo_vanet.prepare.incidents import check_incidents, on_steps
from sumo_vanet.prepare.maps import build_network
from sumo_vanet.prepare.time_span import begin_and_departures, plan_span
from sumo_vanet.radio.models import DISC, LinkModel
from sumo_vanet.radio.propagation.path_loss import PathLoss
from sumo_vanet.roads.segmentation import Segmentation, segment_network
from sumo_vanet.scenario.schema import Incident, NetworkRecipe, Scenario
from sumo_vanet.scenario.timeline import Timeline
from sumo_vanet.toolchain.options import sumo_options

DEFAULT_SEED = 1
ONLY_SEGMENTS = (
    "The mesoscopic model has no exact positions, so it gives only the segment statistics of `survey`. "
    "Leave out --meso or the option mesosim."
)

#: SUMO's routing mode in which a route may lead into an incident, and a vehicle due to start on one waits.
UNAWARE_OF_CLOSURES = 8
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
    as plain SUMO does on a configuration without an end. The `incidents` have been moved onto steps.
    """

    scenario: Scenario
    seed: int
    config: SumoConfig
    timeline: Timeline
    segmentation: Segmentation
    generates_demand: bool
    runs_until_empty: bool
    incidents: tuple[Incident, ...] = ()
    types_scale_down: bool = False
    links: LinkModel = DISC
    #: That of the packet channel, if it is on or tests equipment.
    path_loss: PathLoss | None = None
    around: Surroundings = field(default_factory=lambda: Surroundings(None, np.zeros((0, 2))))

    @property
    def network_path(self) -> Path:
        return self.config.inputs["net-file"][0]

    @property
    def users_options(self) -> Mapping[str, str]:
        """SUMO's options as the user gave them, before a run adds its own."""
        return _users_config(self.scenario).options

    @property
    def is_meso(self) -> bool:
        return self.config.flag("mesosim")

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
    begin, departures = begin_and_departures(scenario, config)
    generates = _generates_demand(scenario, config, departures)
    timeline, until_empty = plan_span(
        scenario, config, begin, None if generates else departures, deploys=deploys
    )
    if begin or "begin" in options:
        options["begin"] = f"{begin:.3f}"
    if generates:
        # A flow without an end of its own takes SUMO's, so the user's demand keeps the user's end.
        options = {**FOR_GENERATED_DEMAND, **options, "end": f"{timeline.end:.3f}"}
    recipe = scenario.network
    if not (recipe.file or recipe.place or recipe.grid) and "net-file" in inputs:
        recipe = recipe.model_copy(update={"file": inputs["net-file"][0]})
    inputs["net-file"] = (_network(recipe, scenario, progress),)
    segmentation = _segmentation(inputs["net-file"][0], 2 * scenario.radio.range, progress)
    check_incidents(scenario.incidents, segmentation.network, timeline)
    incidents = on_steps(scenario.incidents, begin, config.step_length)
    if any(incident.speed is None for incident in incidents):
        mode = options.get("device.rerouting.mode", "0")
        options["device.rerouting.mode"] = str(int(mode) | UNAWARE_OF_CLOSURES) if mode.isdecimal() else mode
    setup = Setup(
        scenario, 0, SumoConfig(options, inputs), timeline, segmentation, generates, until_empty, incidents
    )
    if deploys and setup.is_meso:
        raise InputError(ONLY_SEGMENTS)
    network = segmentation.network
    outlines = [
        *inputs.get("additional-files", ()),
        *filter(Path.is_file, [buildings_path(setup.network_path)]),
    ]
    around = Surroundings(network.projection, network.junction_xy, [*dict.fromkeys(outlines)])
    radio, channel = scenario.radio, scenario.channel
    needs_packets = channel.is_on or scenario.placement.equipment
    path_loss = channel_path_loss(radio, channel, around) if needs_packets else None
    return replace(
        setup,
        links=link_model(radio, channel, around, path_loss),
        path_loss=path_loss,
        around=around,
        types_scale_down=bool(departures and departures.types_scale_down),
    ).with_seed(_seed(scenario, config))


def _generates_demand(scenario: Scenario, config: SumoConfig, departures: Departures | None) -> bool:
    """Vehicles in additional files, such as bus lines, can drive beside generated ones on request."""
    shaping = scenario.demand.shaping_keys
    if config.inputs.get("route-files") or config.inputs.get("load-state"):
        if shaping:
            raise InputError(
                f"demand.{shaping[0]} shapes generated demand, but this scenario has routes of its own. "
                "Leave them out or, to scale them, set sumo.options.scale."
            )
        return False
    if not shaping and departures and not scenario.sumo.config:
        log.warning(
            "The additional files hold vehicles, so no random demand is added. For both, set demand.per_hour."
        )
    if not shaping and not departures and scenario.sumo.config:
        log.warning(
            "%s has no vehicles, so the demand is random. For your own, add route-files or set demand.files.",
            scenario.sumo.config.name,
        )
    return bool(shaping) or not departures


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
    if SumoConfig(options).flag("random"):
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
