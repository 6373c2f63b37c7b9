"""Incidents as a SUMO additional file, so that every command and a plain replay have them alike."""

from collections.abc import Iterator, Sequence
from difflib import get_close_matches

from sumo_vanet.common.errors import InputError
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


def incident_file(incidents: Sequence[Incident], network: Network) -> str:
    parts = []
    for number, incident in enumerate(incidents):
        name, lanes = f"vanet.incident.{number}", list(_lanes(incident, network))
        if incident.speed is None:
            closings = "".join(
                element("closingLaneReroute", {"id": lane, "disallow": "all"}) for lane in lanes
            )
            during = element("interval", {"begin": incident.begin, "end": incident.end}, closings)
            # With a probability of 0 it closes the lanes and tells no one.
            parts.append(
                element("rerouter", {"id": name, "edges": incident.edges[0], "probability": 0}, during)
            )
        else:
            steps = element("step", {"time": incident.begin, "speed": incident.speed})
            steps += element("step", {"time": incident.end})
            parts.append(element("variableSpeedSign", {"id": name, "lanes": " ".join(lanes)}, steps))
    return document("additional", "".join(parts))
