"""Reading a table of clients and gateways."""

from pathlib import Path

import numpy as np

from sumo_vanet.common.errors import suggest
from sumo_vanet.common.user_code import load_named
from sumo_vanet.gateways.problem import Rules, Vehicles
from sumo_vanet.gateways.settings import Selection
from sumo_vanet.inputs.geometry import POINTS
from sumo_vanet.inputs.georeferencing import POINT_LAYOUTS
from sumo_vanet.inputs.points import read_xy
from sumo_vanet.inputs.road_tables import in_folder
from sumo_vanet.inputs.tables import read_table

ROLES = ("client", "gateway")


def read_vehicles(path: Path | str) -> tuple[Vehicles, Vehicles]:
    """Return the clients and the gateways of a table. A gateway's `traffic` may be empty."""
    layouts = (["id", "role", *position, "speed", "heading", "traffic"] for position in POINT_LAYOUTS)
    table, projection = read_table(
        in_folder(path, "vehicles.csv"), "vehicles table", *layouts, shapes=POINTS, may_be_empty=True
    )
    roles = [role.lower() for role in table.texts("role")]
    traffic = table.numbers("traffic", required=False, minimum=0)
    for row, role in enumerate(roles):
        if role not in ROLES:
            raise table.error(row, f"unknown role '{role}'. {suggest(role, ROLES)}")
        if role == "client" and np.isnan(traffic[row]):
            raise table.error(row, "a client needs its 'traffic'.")
    vehicles = Vehicles(
        ids=np.array(table.ids(""), dtype=object),
        xy=read_xy(table, projection, may_choose_projection=True)[0] if len(table) else np.zeros((0, 2)),
        speed=table.numbers("speed", minimum=0),
        heading=table.numbers("heading"),
        traffic=np.nan_to_num(traffic),
    )
    is_client = np.array([role == "client" for role in roles], dtype=bool)
    return vehicles.take(is_client), vehicles.take(~is_client)


def rules_of(settings: Selection) -> Rules:
    extra = [load_named(reference, "rule") for reference in settings.rules]
    return Rules(
        settings.range, settings.speed_difference, settings.heading_difference, settings.capacity, extra
    )
