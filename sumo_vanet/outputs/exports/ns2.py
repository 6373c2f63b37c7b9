"""An ns-2 mobility trace, as ns-3's Ns2MobilityHelper reads it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from sumo_vanet.common.errors import InputError
from sumo_vanet.files.delimited import write_csv
from sumo_vanet.placement.plan import Plan

#: A vehicle's id, the time, and its x and y.
Sample = tuple[str, float, float, float]


@dataclass(slots=True)
class _Node:
    number: int
    kind: str
    start: float | None
    stop: float | None
    x: float
    y: float

    def placed(self) -> str:
        axes = zip("XYZ", (self.x, self.y, 0), strict=True)
        return "".join(f"$node_({self.number}) set {axis}_ {value:.3f}\n" for axis, value in axes)


def write_trace(samples: Iterable[Sample], plan: Plan, target: Path) -> None:
    """Write `samples`, which are in order of time. The RSUs are the first nodes, and never move."""
    nodes = {
        ("rsu", rsu.id): _Node(number, "rsu", None, None, rsu.x, rsu.y) for number, rsu in enumerate(plan)
    }
    with (target / "mobility.tcl").open("w", encoding="ascii", newline="") as trace:
        trace.writelines(node.placed() for node in nodes.values())
        for vehicle, time, x, y in samples:
            x, y = round(x, 3), round(y, 3)
            if (node := nodes.get(("vehicle", vehicle))) is None:
                node = nodes["vehicle", vehicle] = _Node(len(nodes), "vehicle", time, time, x, y)
                trace.write(node.placed())
            elif node.stop is not None and (x, y) != (node.x, node.y):
                # `setdest` starts a move, so it stands at the time before. Across a teleport it is just long.
                speed = math.hypot(x - node.x, y - node.y) / (time - node.stop)
                trace.write(
                    f'$ns_ at {node.stop:.3f} "$node_({node.number}) setdest {x:.3f} {y:.3f} {speed:.9f}"\n'
                )
            node.stop, node.x, node.y = time, x, y
    if len(nodes) == len(plan):
        raise InputError("No vehicle drove after the warm-up, so there is no trace.")
    columns = {name: [getattr(node, name) for node in nodes.values()] for name in ("kind", "start", "stop")}
    write_csv(
        target / "nodes.csv", {"node": list(range(len(nodes))), "id": [name for _, name in nodes], **columns}
    )
