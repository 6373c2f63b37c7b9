"""What is left of a plan among the buildings that it was made without."""

from dataclasses import replace
from typing import Any

from sumo_vanet.common.progress import log
from sumo_vanet.inputs.radio_models import Surroundings
from sumo_vanet.placement.plan import Plan
from sumo_vanet.placement.service import ServiceProblem
from sumo_vanet.radio.models import DISC, LinkBudget
from sumo_vanet.scenario.schema import Radio

# A plan that loses this share of its service gets a warning.
_SERIOUS_LOSS = 0.1


def among_buildings(
    problem: ServiceProblem, plan: Plan, around: Surroundings, radio: Radio
) -> dict[str, Any] | None:
    """Return None if there are no buildings, or the link model knows of them or is the user's own."""
    links = problem.links
    is_blind = links == DISC or (type(links) is LinkBudget and not (links.buildings or links.path_loss))
    if not (is_blind and plan and problem.vehicles and (buildings := around.any_buildings(radio))):
        return None
    shadowed = LinkBudget(
        radio.exponent, radio.fading, radio.delivery, buildings, radio.wall_loss, radio.depth_loss
    )
    before, after = (
        each.qos(plan) / problem.vehicles for each in (problem, replace(problem, links=shadowed))
    )
    figures = {"buildings": len(buildings.outlines), "share_without": before, "share_among": after}
    if is_serious := after < (1 - _SERIOUS_LOSS) * before:
        log.warning(
            "The plan ignores the map's %s buildings. Among them it would serve %s of the vehicles, not %s. "
            "To plan with them, pass --radio buildings.",
            *(f"{len(buildings.outlines):,}", f"{after:.0%}", f"{before:.0%}"),
        )
    return figures | {"is_serious": is_serious}
