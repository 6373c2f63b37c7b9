"""Which installed RSUs must stay awake."""

from collections.abc import Sequence

import numpy as np

from sumo_vanet.common.arrays import Bools, Floats
from sumo_vanet.placement.plan import Plan
from sumo_vanet.placement.service.coverage import Layer, stack_layers
from sumo_vanet.placement.service.draft_plan import DraftPlan
from sumo_vanet.radio.links import points_in_range
from sumo_vanet.radio.models import DISC, LinkModel


def fewest_awake(
    plan: Plan, application: str, snapshots: Sequence[Floats], max_loss: float, links: LinkModel = DISC
) -> Bools:
    """Put to sleep, least useful first, the RSUs that the `snapshots` of vehicle positions can do without.

    Together the sleepers cost at most the share `max_loss` of what all would serve. Snapshots, unlike mean
    densities, show the moments when a platoon fills an RSU.
    """
    layers = []
    for xy in snapshots:
        rsu, vehicle = points_in_range(plan.xy, plan.ranges, xy, links)
        layers.append(
            Layer(np.bincount(rsu, minlength=len(plan)), vehicle, np.ones(len(vehicle)), np.ones(len(xy)))
        )
    draft = DraftPlan(stack_layers(layers, plan.user_limits(application), 1.0), len(plan), range(len(plan)))
    needed = (1 - max_loss) * draft.qos - 1e-9
    # Closing one RSU can only raise what another's closing loses, so an old loss is a lower bound.
    losses, awake = np.zeros(len(plan)), np.ones(len(plan), dtype=bool)
    while awake.any():
        least = int(losses.argmin())
        losses[least] = draft.changes(np.array([least]))[0]
        if losses[least] == losses.min():
            if draft.qos - losses[least] < needed:
                break
            draft.remove(least)
            awake[least], losses[least] = False, np.inf
    return awake
