"""The list of the built-in controllers, and of when each is switched on."""

from collections.abc import Callable, Collection, Iterator, Mapping
from importlib import import_module
from typing import Any, NamedTuple

from sumo_vanet.controllers.request import RunRequest
from sumo_vanet.engine.controller import Slot


class BuiltIn(NamedTuple):
    """`source` is `module:Class`, made from the `RunRequest`. It is imported only when it is on.

    `summary` is the dotted key of the run's summary that it fills.
    """

    name: str
    source: str
    is_on: Callable[[RunRequest], object]
    summary: str = ""

    def load(self) -> Any:
        module, _, name = self.source.partition(":")
        return getattr(import_module(module, __package__), name)


def _when_enabled(section: str) -> Callable[[RunRequest], object]:
    return lambda run: run.deploys and getattr(run.scenario, section).enabled


def _sends_packets(run: RunRequest) -> bool:
    return run.scenario.channel.is_on


def _has_equipment(run: RunRequest) -> object:
    return run.deploys and run.scenario.placement.equipment


def _shows_operations(run: RunRequest) -> object:
    return run.gui and _when_enabled("scheduling")(run)


# Controllers that are due together run in this order, then the recorders, and then the user's.
BUILT_IN = (
    BuiltIn("totals", ".totals:Totals", lambda run: True, "traffic"),
    BuiltIn("channel", ".channel.packet_channel:PacketChannel", _sends_packets, "channel"),
    BuiltIn(
        "channel", ".channel.ideal:IdealChannel", lambda run: run.has_users_code and not _sends_packets(run)
    ),
    BuiltIn("survey", ".traffic_survey:TrafficSurvey", lambda run: True, "connectivity"),
    BuiltIn("live_survey", ".live_survey:RecentTraffic", lambda run: run.has_users_code),
    BuiltIn("placement", ".placement:Placement", _when_enabled("placement"), "placement"),
    BuiltIn("sleep", ".sleep:Sleep", _when_enabled("sleep"), "placement.sleep"),
    BuiltIn(
        "data_service", ".data_service.controller:DataService", _when_enabled("scheduling"), "scheduling"
    ),
    BuiltIn("rsu_service", ".rsu_service:RsuService", lambda run: run.deploys, "placement.measured"),
    BuiltIn("packet_service", ".packet_service:PacketService", _has_equipment, "placement.measured"),
    BuiltIn("gateways", "..gateways.live.controller:Selector", _when_enabled("gateways"), "gateways"),
    BuiltIn("road_painter", ".window:RoadPainter", lambda run: run.gui),
    BuiltIn("busy_painter", ".channel.painter:BusyPainter", lambda run: run.gui and _sends_packets(run)),
    BuiltIn("vehicle_painter", ".window:VehiclePainter", lambda run: run.gui and run.deploys),
    BuiltIn("operation_painter", ".data_service.painter:OperationPainter", _shows_operations),
    BuiltIn("camera", ".window:Camera", lambda run: run.screenshot),
)
# These are made once it is known whether any controller steers the traffic, since that decides the datasets.
RECORDERS = (
    BuiltIn("link_survey", ".link_survey:LinkSurvey", lambda run: not run.setup.is_meso, "connectivity"),
    BuiltIn("segment_series", ".datasets:SegmentSeries", lambda run: run.streams("segment_series")),
    BuiltIn("trajectories", ".datasets:Trajectories", lambda run: run.streams("trajectories")),
    BuiltIn("rsu_contacts", ".contacts:RsuContacts", lambda run: run.deploys or run.scenario.placement.plan),
    BuiltIn("rsu_log", ".rsu_log:RsuLog", lambda run: run.has_users_code, "deployed"),
    BuiltIn("replay", ".replay:Replay", lambda run: run.keeps_files and not run.setup.is_meso),
)

#: The keys of a run's summary that they fill, and which are None for one that is off.
SUMMARY_KEYS = tuple(
    dict.fromkeys(each.summary.partition(".")[0] for each in BUILT_IN + RECORDERS if each.summary)
)


def switched_on(request: RunRequest, only: Collection[str] = (), *, recorders: bool = False) -> list[Slot]:
    """Make the controllers that the request asks for. Bad settings are found here, before any long work."""
    return [
        Slot(each.name, each.load()(request), tuple(filter(None, each.summary.split("."))))
        for each in (RECORDERS if recorders else BUILT_IN)
        if (not only or each.name in only) and each.is_on(request)
    ]


def reporting(summary: Mapping[str, Any]) -> Iterator[Any]:
    """Yield the classes of those that have a part in a run's summary, to lay it out."""
    for each in BUILT_IN + RECORDERS:
        part: Any = summary if each.summary else None
        for key in each.summary.split("."):
            part = (part or {}).get(key)
        if part:
            yield each.load()
