"""The rows of the log of single packets."""

from typing import Any

import numpy as np

from sumo_vanet.channel.neighbours import Neighbours
from sumo_vanet.channel.nodes import Nodes
from sumo_vanet.channel.packets import DROPPED, EXPIRED, OUTCOMES, WEAK, Records
from sumo_vanet.common.arrays import Ints, expand_ranges
from sumo_vanet.scenario.channel import FURTHEST


def log_rows(
    nodes: Nodes, near: Neighbours, packets: Records, logged: Ints, events: Records
) -> dict[str, Any]:
    """Return a row for each of the `logged` broadcasts at each node within `FURTHEST`, as columns.

    A node with no event never noticed the packet. `logged` is rising.
    """
    senders = packets["sender"][logged]
    run, receiver = expand_ranges(near.start[senders].ravel(), (near.stop - near.start)[senders].ravel())
    number = logged[run // near.start.shape[1]]
    sender = packets["sender"][number]
    metres = np.hypot(*(nodes.xy[sender] - nodes.xy[receiver]).T)
    kept = (metres < FURTHEST) & (sender != receiver)
    number, sender, receiver, metres = number[kept], sender[kept], receiver[kept], metres[kept]

    outcome = np.where(packets["state"][number] == DROPPED, EXPIRED, WEAK)
    pairs = events["packet"].astype(np.int64) * len(nodes) + events["receiver"]
    _, row, event = np.intersect1d(number * len(nodes) + receiver, pairs, return_indices=True)
    outcome[row] = events["outcome"][event]
    return {
        "born": packets["born"][number],
        "ended": packets["ended"][number],
        "message": packets["message"][number],
        "bytes": packets["bytes"][number].astype(np.int64),
        "sender": nodes.ids[sender],
        "receiver": nodes.ids[receiver],
        "distance": metres,
        "outcome": np.array(OUTCOMES, dtype=object)[outcome],
    }
