"""From a city map to a tested roadside-unit plan, in a live SUMO simulation.

Each name is imported when it is first used, so that a command pays only for what it needs.
"""

import importlib
from typing import Any

from sumo_vanet.version import __version__ as __version__

_HOMES = {
    "errors": "DownloadError InfeasibleError InputError InstallationError SimulationError SumoVanetError",
    "progress": "Progress",
    "files.dialect": "reading",
    "radio.models": "Disc LinkBudget LinkModel",
    "radio.buildings": "Buildings",
    "inputs.buildings": "read_buildings",
    "roads.segments": "Junctions Segments",
    "radio.catalogue": "RsuType",
    "placement.plan": "Plan Rsu",
    "solving.search": "Search",
    "placement.siting": "Siting",
    "scenario.schema": "Scenario",
    "inputs.network_xml": "read_network",
    "inputs.plan_tables": "read_catalogue read_plan",
    "inputs.road_tables": "read_junctions read_segments",
    "inputs.vehicle_table": "read_vehicles",
    "inputs.snapshot": "read_snapshot",
    "inputs.scenario_file": "load_scenario",
    "simulation.frame": "Frame",
    "simulation.session": "Launch",
    "control.controller": "Controller",
    "control.plugins": "RunContext",
    "outputs.report": "write_report",
    "outputs.run_folder": "read_summary",
    "workflows.connectivity": "antenna connectivity",
    "workflows.exporting": "export",
    "workflows.demand": "make_demand",
    "workflows.surveying": "survey",
    "workflows.doctor": "doctor",
    "workflows.evaluating": "evaluate",
    "workflows.placing": "place_delay place_intersections place_service",
    "workflows.selecting": "select_gateways",
    "workflows.scheduling": "schedule",
    "workflows.comparing": "compare",
    "studies.running": "study",
    "workflows.outcome": "Outcome",
    "workflows.preparing": "import_map",
    "workflows.running": "run",
}
_HOME_OF = {name: module for module, names in _HOMES.items() for name in names.split()}

__all__ = list(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module 'sumo_vanet' has no attribute '{name}'")
    return getattr(importlib.import_module(f"sumo_vanet.{_HOME_OF[name]}"), name)


def __dir__() -> list[str]:
    return sorted([*globals(), *__all__])
