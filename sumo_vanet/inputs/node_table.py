"""Reading a table of radios that stand still."""

from pathlib import Path

import numpy as np

from sumo_vanet.channel.nodes import Nodes
from sumo_vanet.inputs.geometry import POINTS
from sumo_vanet.inputs.georeferencing import POINT_LAYOUTS
from sumo_vanet.inputs.points import read_xy
from sumo_vanet.inputs.tables import read_table
from sumo_vanet.roads.projection import Projection
from sumo_vanet.scenario.channel import ChannelKeys

# Metres. Further apart, positions are no map's, and singles would lose their metres.
_WIDEST = 1e7


def read_nodes(path: Path, keys: ChannelKeys) -> tuple[Nodes, Projection | None]:
    """A node whose `role` is `rsu` is one, and all others are vehicles."""
    table, projection = read_table(path, "nodes table", *POINT_LAYOUTS, shapes=POINTS)
    xy, projection = read_xy(table, projection, may_choose_projection=True)
    if (far := np.abs(xy - np.median(xy, axis=0)).max(axis=1)).max() > _WIDEST:
        raise table.error(
            int(far.argmax()), "it is over 10,000 km from the other nodes. Give x and y in metres."
        )
    is_rsu = np.array([role.lower() == "rsu" for role in table.texts("role", required=False)])
    nodes = Nodes(
        ids=np.array(table.ids("n"), dtype=object),
        keys=np.arange(len(table)),
        xy=xy,
        speed=np.zeros(len(table)),
        heading=np.nan_to_num(table.numbers("heading", required=False)),
        rsu_range=is_rsu * float(keys.awareness),
        gain=np.where(is_rsu, keys.gain if keys.rsu_gain is None else keys.rsu_gain, float(keys.gain)),
    )
    return nodes, projection
