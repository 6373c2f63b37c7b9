"""How the figures of gateway selection are shown and stored."""

from dataclasses import fields
from pathlib import Path

import numpy as np

from sumo_vanet.files.delimited import write_csv
from sumo_vanet.gateways.problem import GatewayProblem
from sumo_vanet.gateways.solution import GatewayResult
from sumo_vanet.outputs.headlines import FIGURES, Headline, Summary, figures, rows_headline
from sumo_vanet.outputs.tables import write_rows

LABELS = {
    "clients": ("Clients", "{:,.0f}"),
    "gateways": ("Gateways", "{:,.0f}"),
    "connected": ("Clients connected", "{:,.0f}"),
    "shared_traffic": ("Shared traffic", "{:,.1f} traffic units"),
    "mean_gateway_traffic": ("Traffic of a gateway in use, mean", "{:,.1f} traffic units"),
    "max_gateway_traffic": ("Traffic of the busiest gateway", "{:,.1f} traffic units"),
    "violations": ("Clients that break a rule", "{:,}"),
    "fairness": ("Fairness of the loads, 0 to 1", "{:.2f}"),
    "connected_share": ("Share of time connected", "{:.1%}"),
    "handovers_per_minute": ("Handovers a connected minute", "{:.2f}"),
    "mean_outage": ("Outage, mean", "{:,.1f} s"),
    "uplink_delivery": ("Packets that reached the gateway", "{:.1%}"),
    "exact_share": ("Clients in exactly solved groups", "{:.1%}"),
}


def selection_headlines(summary: Summary) -> list[Headline]:
    """Return the tables of the `gateways` command: the methods, if several ran, and then the choice."""
    counts = {key: summary[key] for key in ("clients", "gateways")}
    chosen = figures(f"Gateways, by {summary['method']}", counts | summary["chosen"], LABELS)
    keys = ("connected", "shared_traffic", "seconds")
    methods = rows_headline("Method", summary["methods"], keys, FIGURES | LABELS)
    return [methods, chosen] if len(methods.rows) > 1 else [chosen]


def write_selection(folder: Path, problem: GatewayProblem, result: GatewayResult) -> None:
    """Write the vehicles, the chosen assignment and the front."""
    groups, assignment = {"client": problem.clients, "gateway": problem.gateways}, result.chosen.assignment
    ids, xy, speed, heading, traffic = (
        np.concatenate([getattr(group, each.name) for group in groups.values()])
        for each in fields(problem.clients)
    )
    roles = [role for role, group in groups.items() for _ in group.ids]
    write_csv(
        folder / "vehicles.csv",
        {
            "id": ids,
            "role": roles,
            "x": xy[:, 0],
            "y": xy[:, 1],
            "speed": speed,
            "heading": heading,
            "traffic": traffic,
        },
    )
    write_csv(
        folder / "assignment.csv",
        {"client": problem.clients.ids, "gateway": [assignment.get(name) for name in problem.clients.ids]},
    )
    write_rows(folder / "front.csv", [solution.summary() for solution in result.front])
