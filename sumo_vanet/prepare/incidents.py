"""Incidents as a SUMO additional file, so that every command and a plain replay have them alike."""

import math
from collections.abc import Iterator, Mapping, Sequence
from difflib import get_close_matches

from sumo_vanet.common.errors import InputError
from sumo_vanet.common.progress import log
from sumo_vanet.files.xml import document, element
from sumo_vanet.roads.network import Network
from sumo_vanet.scenario.schema import Incident
from sumo_vanet.scenario.timeline import Timeline


def check_incidents(incidents: Sequence[Incident], network: Network, timeline: Timeline) -> None:
    busy: dict[str, list[Incident]] = {}
    for incident in incidents:
        if incident.end <= timeline.begin:
            raise InputError(
                f"An incident ends at {incident.end:g} s, but the scenario begins at {timeline.begin:g} s. "
                "Give its times on SUMO's clock."
            )
        for lane in _lanes(incident, network):
            if any(other.begin < incident.end and incident.begin < other.end for other in busy.get(lane, ())):
                raise InputError(f"Two incidents are on lane '{lane}' at once. Let one end before the other.")
            busy.setdefault(lane, []).append(incident)


def _lanes(incident: Incident, network: Network) -> Iterator[str]:
    for edge in dict.fromkeys(incident.edges):
        if edge not in network.edge_ids:
            nearest = get_close_matches(edge, network.edge_ids, n=1)
            raise InputError(
                f"An incident names the edge '{edge}', which is no road of this network. "
                + (
                    f"Did you mean '{nearest[0]}'?"
                    if nearest
                    else "The column `edges` of segments.csv lists them."
                )
            )
        lanes = network.edge_lane_ids[network.edge_ids.index(edge)]
        wanted = [f"{edge}_{number}" for number in dict.fromkeys(incident.lanes)] or lanes
        if not set(wanted) <= set(lanes):
            numbers = ", ".join(lane.rpartition("_")[2] for lane in lanes)
            raise InputError(
                f"An incident names lanes {list(incident.lanes)}, but '{edge}' has only {numbers}."
            )
        yield from wanted


def on_steps(incidents: Sequence[Incident], begin: float, step: float) -> tuple[Incident, ...]:
    """Move each time to the next step from `begin` on, since SUMO misses a closure's times between steps."""

    def next_step(time: float) -> float:
        return round(begin + max(math.ceil(round((time - begin) / step, 6)), 0) * step, 3)

    moved = []
    for incident in incidents:
        times = {"begin": next_step(incident.begin), "end": next_step(incident.end)}
        if times["begin"] < times["end"]:
            moved.append(incident.model_copy(update=times))
        else:
            log.warning(
                "The incident from %g s to %g s lies between two steps, and has no effect.",
                *(incident.begin, incident.end),
            )
    return tuple(moved)


def closed_lanes(incidents: Sequence[Incident], network: Network) -> set[str]:
    return {lane for incident in incidents if incident.speed is None for lane in _lanes(incident, network)}


def incident_file(incidents: Sequence[Incident], network: Network) -> str:
    """Each lane has a sign of its own, because a sign gives all its lanes the first one's limit back.

    A lane's incidents are joined, so that the end of one cannot undo the start of the next.
    """
    speeds: dict[str, dict[float, float | None]] = {}
    closures: dict[str, list[list[float]]] = {}
    for incident in sorted(incidents, key=lambda each: each.begin):
        for lane in _lanes(incident, network):
            if incident.speed is not None:
                speeds.setdefault(lane, {}).update({incident.begin: incident.speed, incident.end: None})
            elif lane in closures and closures[lane][-1][1] == incident.begin:
                closures[lane][-1][1] = incident.end
            else:
                closures.setdefault(lane, []).append([incident.begin, incident.end])
    parts = [*map(_sign, speeds, speeds.values()), *map(_barrier, closures, closures.values())]
    return document("additional", "".join(parts))


def _sign(lane: str, speeds: Mapping[float, float | None]) -> str:
    steps = "".join(
        element("step", {"time": time} | ({"speed": speed} if speed else {}))
        for time, speed in speeds.items()
    )
    return element("variableSpeedSign", {"id": f"vanet.slowed.{lane}", "lanes": lane}, steps)


def _barrier(lane: str, spans: Sequence[Sequence[float]]) -> str:
    closing = element("closingLaneReroute", {"id": lane, "disallow": "all"})
    intervals = "".join(element("interval", {"begin": begin, "end": end}, closing) for begin, end in spans)
    # With a probability of 0 it closes the lane and tells no one.
    named = {"id": f"vanet.closed.{lane}", "edges": lane.rpartition("_")[0], "probability": 0}
    return element("rerouter", named, intervals)
