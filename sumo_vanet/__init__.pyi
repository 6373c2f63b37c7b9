from .commands.antenna import antenna
from .commands.channel import run_channel
from .commands.compare import compare
from .commands.connectivity import connectivity
from .commands.demand import make_demand
from .commands.doctor import doctor
from .commands.evaluate import evaluate
from .commands.export import export
from .commands.gateways import select_gateways
from .commands.import_map import import_map
from .commands.place import place_delay, place_intersections, place_service
from .commands.report import write_report
from .commands.run import run
from .commands.schedule import schedule
from .commands.shared.outcome import Outcome
from .commands.simulate import LiveSimulation, simulate
from .commands.survey import survey
from .common.errors import (
    DownloadError,
    InfeasibleError,
    InputError,
    InstallationError,
    SimulationError,
    SumoVanetError,
)
from .common.progress import Progress
from .engine.context import RunContext
from .engine.controller import Controller, VehicleLinks
from .engine.mail import Mailbox, Reception
from .files.dialect import reading
from .gateways.vehicle_table import read_vehicles
from .inputs.buildings import read_buildings
from .inputs.network_xml import read_network
from .inputs.plan_tables import read_catalogue, read_plan
from .inputs.road_tables import read_junctions, read_segments
from .inputs.scenario_file import load_scenario
from .inputs.snapshot import read_snapshot
from .outputs.charts import Chart, Series
from .outputs.dictionary import Column
from .outputs.headlines import Headline
from .outputs.run_folder import read_summary
from .placement.plan import Plan, Rsu
from .placement.result import Result
from .placement.siting import Siting
from .radio.buildings import Buildings
from .radio.catalogue import RsuType
from .radio.models import Disc, LinkBudget, LinkModel
from .radio.propagation.path_loss import PathLoss, Paths
from .roads.network import Network
from .roads.segments import Junctions, Segments
from .scenario.schema import Scenario
from .simulation.actions import Action
from .simulation.frame import Frame
from .simulation.launch import Launch
from .solving.search import Search
from .studies.running import study

__version__: str

__all__ = [
    "Action",
    "Buildings",
    "Chart",
    "Column",
    "Controller",
    "Disc",
    "DownloadError",
    "Frame",
    "Headline",
    "InfeasibleError",
    "InputError",
    "InstallationError",
    "Junctions",
    "Launch",
    "LinkBudget",
    "LinkModel",
    "LiveSimulation",
    "Mailbox",
    "Network",
    "Outcome",
    "PathLoss",
    "Paths",
    "Plan",
    "Progress",
    "Reception",
    "Result",
    "Rsu",
    "RsuType",
    "RunContext",
    "Scenario",
    "Search",
    "Segments",
    "Series",
    "SimulationError",
    "Siting",
    "SumoVanetError",
    "VehicleLinks",
    "antenna",
    "compare",
    "connectivity",
    "doctor",
    "evaluate",
    "export",
    "import_map",
    "load_scenario",
    "make_demand",
    "place_delay",
    "place_intersections",
    "place_service",
    "read_buildings",
    "read_catalogue",
    "read_junctions",
    "read_network",
    "read_plan",
    "read_segments",
    "read_snapshot",
    "read_summary",
    "read_vehicles",
    "reading",
    "run",
    "run_channel",
    "schedule",
    "select_gateways",
    "simulate",
    "study",
    "survey",
    "write_report",
]
