"""What a controller can do to the running simulation. Anything with an `apply` method is an action."""

from sumo_vanet.simulation.actions.drawing import ColorVehicle, DrawLine, EraseLine
from sumo_vanet.simulation.actions.protocol import Action as Action
from sumo_vanet.simulation.actions.protocol import Color as Color
from sumo_vanet.simulation.actions.protocol import is_ready_made as is_ready_made
from sumo_vanet.simulation.actions.roads import (
    CloseLane,
    OpenLane,
    SetSignalPhase,
    SetSignalProgram,
    SetSignalState,
    SetSpeedLimit,
)
from sumo_vanet.simulation.actions.rsus import AWAKE_COLOR as AWAKE_COLOR
from sumo_vanet.simulation.actions.rsus import AddRsu, DeployPlan, MoveRsu, RemoveRsu, SwitchRsu
from sumo_vanet.simulation.actions.vehicles import (
    AddVehicle,
    ChangeLane,
    RemoveVehicle,
    Reroute,
    SetRoute,
    SetVehicleParameter,
    SetVehicleSpeed,
)

__all__ = [
    "AddRsu",
    "AddVehicle",
    "ChangeLane",
    "CloseLane",
    "ColorVehicle",
    "DeployPlan",
    "DrawLine",
    "EraseLine",
    "MoveRsu",
    "OpenLane",
    "RemoveRsu",
    "RemoveVehicle",
    "Reroute",
    "SetRoute",
    "SetSignalPhase",
    "SetSignalProgram",
    "SetSignalState",
    "SetSpeedLimit",
    "SetVehicleParameter",
    "SetVehicleSpeed",
    "SwitchRsu",
]
