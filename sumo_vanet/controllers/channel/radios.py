"""The equipped vehicles and the awake RSUs, as nodes of a channel."""

import numpy as np

from sumo_vanet.channel.nodes import NO_NODES, Nodes
from sumo_vanet.common.errors import InputError
from sumo_vanet.engine.context import RunState
from sumo_vanet.engine.mail import Address
from sumo_vanet.placement.plan import Rsu
from sumo_vanet.radio.models import LinkBudget
from sumo_vanet.scenario.channel import ChannelKeys
from sumo_vanet.simulation.frame import vehicle_key

# No run has this seed, so an RSU's key differs from that of a vehicle with its name.
_SEED_OF_RSUS = -1


class Radios:
    """They follow the run's frame and its RSUs. The vehicles come first, in the frame's order."""

    def __init__(self, run: RunState, keys: ChannelKeys) -> None:
        self._run, self._keys, self._nodes = run, keys, NO_NODES
        self._made_from: tuple[object, ...] = (None, None, None)
        self._places: dict[tuple[str, bool], int] | None = None

    @property
    def nodes(self) -> Nodes:
        frame, rsus = self._run.frame, self._run.rsus
        sources = frame, rsus.plan, rsus.awake
        if frame is None or all(a is b for a, b in zip(sources, self._made_from, strict=True)):
            return self._nodes
        vehicles, awake = frame.only(frame.equipped), rsus.awake
        names = [rsu.id for rsu, is_awake in zip(rsus.plan, awake, strict=True) if is_awake]
        ranges, still, keys = rsus.plan.ranges[awake], np.zeros(len(names)), self._keys
        gains = LinkBudget().gain_of(ranges) if keys.rsu_gain is None else still + keys.rsu_gain
        self._made_from, self._places = sources, None
        self._nodes = Nodes(
            np.append(vehicles.ids.astype(object), np.array(names, dtype=object)),
            np.append(
                vehicles.keys, np.array([vehicle_key(name, _SEED_OF_RSUS) for name in names], np.int64)
            ),
            np.vstack([vehicles.xy, rsus.plan.xy[awake]]),
            np.append(vehicles.speed, still),
            np.append(vehicles.heading, still),
            np.append(np.zeros(len(vehicles)), ranges),
            np.append(np.full(len(vehicles), keys.gain), gains),
        )
        return self._nodes

    def place_of(self, node: Address) -> int | None:
        """Return its place among the `nodes`, if it is one."""
        nodes = self.nodes
        if self._places is None:
            names = zip(nodes.ids, nodes.is_rsu.tolist(), strict=True)
            self._places = {name: place for place, name in enumerate(names)}
        if isinstance(node, Rsu):
            return self._places.get((node.id, True))
        return self._places.get((node, False), self._places.get((node, True)))

    def sender(self, node: Address) -> int:
        if (place := self.place_of(node)) is None:
            raise InputError(
                f"'{getattr(node, 'id', node)}' cannot send: it is neither an equipped vehicle on the road "
                "nor an RSU that is awake. Ask `channel.has_radio` first."
            )
        return place
