"""The data dictionary: every column of a run folder's tables, with its type, unit and meaning."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from sumo_vanet.files.atomic import write_json

DICTIONARY = "dictionary.json"


class Column(NamedTuple):
    type: type
    unit: str
    meaning: str


def _text(meaning: str) -> Column:
    return Column(str, "", meaning)


def _count(meaning: str) -> Column:
    return Column(int, "count", meaning)


def _real(unit: str, meaning: str) -> Column:
    return Column(float, unit, meaning)


def _share(meaning: str) -> Column:
    return _real("0 to 1", meaning)


def _so_far(**meanings: str) -> dict[str, Column]:
    return {name: _real("count", f"{meaning}, so far") for name, meaning in meanings.items()}


def _now(**meanings: str) -> dict[str, Column]:
    return {name: _real("count", meaning) for name, meaning in meanings.items()}


_TIME = {"time": _real("s", "SUMO's clock")}
_XY = {"x": _real("m", "Eastward, in the network's coordinates"), "y": _real("m", "Northward, likewise")}
_DEGREES = {
    "lon": _real("degrees", "WGS 84, if the network has a projection"),
    "lat": _real("degrees", "Likewise"),
}
_TRAFFIC = {
    "density": _real("veh/km", "Mean vehicles present, in both directions and all lanes"),
    "speed": _real("m/s", "Distance driven over time spent; missing without a vehicle"),
    "flow": _real("veh/h", "Density times speed"),
}

TABLES: dict[str, dict[str, Column]] = {
    "trajectories": {
        **_TIME,
        "vehicle": _text("SUMO's id"),
        "type": _text("SUMO's vehicle type"),
        **_XY,
        "speed": _real("m/s", "Speed"),
        "heading": _real("degrees", "Clockwise from north"),
        "edge": _text("SUMO's edge; inside a junction, the one before"),
        "segment": _text("The id in segments.csv"),
        "equipped": Column(bool, "", "Whether it has a radio"),
    },
    "segment_series": {
        "begin": _real("s", "The interval's start"),
        "end": _real("s", "Its last sample"),
        "segment": _text("The id in segments.csv; one without a vehicle has no row"),
        **_TRAFFIC,
    },
    "contacts": {
        "kind": _text("v2v or v2i"),
        "vehicle": _text("A vehicle's id"),
        "partner": _text("The other vehicle's id, or the RSU's"),
        "start": _real("s", "The first sample with the link"),
        "end": _real("s", "The last sample with it"),
        "censored": Column(bool, "", "The recording's start or end cut it short"),
    },
    "links": {
        **_TIME,
        "vehicles": _count("Equipped vehicles"),
        "links": _count("Pairs that hear each other"),
        "largest_cluster": _count("Vehicles in the largest connected group"),
        "isolated": _count("Vehicles without a link"),
        "clusters": _count("Connected groups, single vehicles included"),
        "mean_degree": _real("count", "A vehicle's neighbours, mean"),
        "max_degree": _count("The most neighbours of any vehicle"),
    },
    "replay": {
        **_TIME,
        "vehicle": _text("SUMO's id"),
        **_XY,
        "equipped": Column(bool, "", "Whether it has a radio"),
        "rsu": _text("The RSU that serves it"),
        "gateway": _text("Its gateway"),
    },
    "operations": {
        "start": _real("s", "When it began"),
        "end": _real("s", "When it ended"),
        "rsu": _text("The id in plan.csv"),
        "kind": _text("upload or broadcast"),
        "item": _text("The item; for travel times, SUMO's edge"),
        "vehicle": _text("The vehicle asked to upload"),
        "succeeded": Column(bool, "", "The upload arrived, or the broadcast served a request"),
        "planned": _count("Vehicles that the plan counted on"),
        "reached": _count("Vehicles that took part"),
        "served": _count("Requests served"),
        "stamp": _real("s", "When the copy was made"),
        "value": _real("s", "The travel time that it holds"),
        "quality": _share("Its quality at the start"),
    },
    "traffic": {
        **_TIME,
        **_now(running="Vehicles in the network", waiting="Vehicles that have not found room to enter"),
        **_so_far(inserted="Vehicles that entered", arrived="Vehicles that finished", teleported="Teleports"),
        "mean_travel_time": _real("s", "Of those that finished"),
        "mean_time_loss": _real("s", "Of those that finished"),
    },
    "service": {
        **_TIME,
        **_now(
            vehicles="Equipped vehicles", served="Those that an RSU serves", in_range="Those that hear one"
        ),
        **_now(within_hops="Those within radio.max_hops of one", reachable="Those with any path to one"),
        **_now(handovers="Those that changed RSU", awake="RSUs awake"),
        **_now(served_if_all_awake="Vehicles served if none slept"),
    },
    "gateways": {
        **_TIME,
        **_now(clients="Clients", gateways="Gateways", connected="Clients with a gateway"),
        **_now(handovers="Clients that changed gateway", broken_links="Links that broke"),
        "seconds": _real("s", "Since the row before"),
        "shared_traffic": _real("traffic units", "The second objective"),
        "mean_load": _real("traffic units", "Over all gateways"),
        "max_load": _real("traffic units", "Of the busiest gateway"),
        "fairness": _share("Jain's index of the loads"),
    },
    "scheduling": {
        **_TIME,
        "service_ratio": _share("Requests served, so far"),
        "quality": _share("Their mean quality"),
        **_so_far(
            requests="Requests announced",
            served="Requests served",
            uploads="Uploads",
            broadcasts="Broadcasts",
        ),
        **_so_far(
            failed_uploads="Uploads that did not arrive",
            failed_broadcasts="Broadcasts that served no request",
        ),
        **_so_far(reroutes="Changes of route", rerouted_vehicles="Vehicles that changed route"),
    },
    "segments": {
        "id": _text("The segment"),
        "from_node": _text("The node at its start"),
        "to_node": _text("The node at its end"),
        "road_class": _text("OSM's class"),
        "name": _text("The street's name"),
        "length": _real("m", "From junction centre to junction centre"),
        "speed_limit": _real("m/s", "At its middle"),
        **_TRAFFIC,
        "equipped_density": _real("veh/km", "Of the vehicles with a radio"),
        "p_connected": _share("Predicted chance that vehicles link its ends"),
        "p_extended": _share("The same, one range further"),
        "p_corridor": _share("The same, over two ranges"),
        "measured_connected": _share("Samples in which its ends were linked"),
        "measured_corridor": _share("Samples in which two ranges of road around it were linked"),
        "edges": _text("SUMO's edges under it"),
        "geometry": Column(str, "m", "WKT in the network's coordinates"),
    },
    "junctions": {
        "id": _text("SUMO's id"),
        **_XY,
        "density": _real("veh/h", "Vehicles that cross it"),
        "popularity": _real("count", "Bus lines through it, or points of interest nearby"),
        "popularity_source": _text("Which of the two"),
        "signal": Column(bool, "", "Whether it has traffic signals"),
        **_DEGREES,
    },
}


def column_types(table: str) -> dict[str, type]:
    return {name: column.type for name, column in TABLES[table].items()}


def write_dictionary(folder: Path, summary: Mapping[str, Any]) -> None:
    """Describe the tables that the folder holds, and what made them."""
    tables = {
        path.name: {
            name: column._asdict() | {"type": column.type.__name__} for name, column in columns.items()
        }
        for table, columns in TABLES.items()
        for path in (folder / f"{table}.csv", folder / f"{table}.parquet")
        if path.exists()
    }
    origin = {key: summary[key] for key in ("format_version", "versions", "seed", "timeline")}
    sampling = {key: summary["scenario"][key] for key in ("survey", "datasets", "radio")}
    projection = {"projection": summary["network"]["projection"]}
    write_json(folder / DICTIONARY, origin | sampling | projection | {"tables": tables})
