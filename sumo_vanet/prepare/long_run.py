"""What generated demand puts on each road in the long run, from trips that the run itself never drives."""

import numpy as np

from sumo_vanet.common.arrays import Floats
from sumo_vanet.files.cache import remembered
from sumo_vanet.files.dialect import current_dialect
from sumo_vanet.files.sources import files_behind
from sumo_vanet.prepare.demand import DemandMaker
from sumo_vanet.prepare.setup import Setup
from sumo_vanet.scenario.section import paths_in
from sumo_vanet.toolchain.programs import sumo_identity

# No run has this seed.
_OTHER_SEED = 2**31


def long_run_flows(setup: Setup) -> Floats | None:
    """Return each segment's veh/h, or None where the demand is not drawn at random."""
    recipe, timeline = setup.scenario.demand, setup.timeline
    if not setup.generates_demand or recipe.counts:
        return None
    span = (timeline.survey_begin, timeline.end - timeline.survey_begin) if recipe.od else (0.0, 0.0)

    def make() -> Floats:
        maker = DemandMaker(setup.config, setup.segmentation.network, recipe, _OTHER_SEED, warns=False)
        return setup.segmentation.locator.along_segments(maker.mean_flows(*span))

    tables = (file for path in paths_in(recipe.model_dump()) for file in files_behind(path))
    files = (setup.network_path, *setup.config.inputs.get("additional-files", ()), *tables)
    inputs = (recipe.model_dump_json(), span, setup.scenario.radio.range, current_dialect(), sumo_identity())
    flows = remembered("flows", (*inputs, *files), make)
    return flows if np.any(flows) else None
