"""Learning on live traffic, with Gymnasium. Importing this registers `sumo_vanet/RsuSleep-v0`."""

from sumo_vanet.common.errors import InstallationError

try:
    import gymnasium
except ImportError:
    raise InstallationError('This needs Gymnasium. Install the extra: pip install ".[rl]"') from None

from sumo_vanet.learning.rsu_sleep import RsuSleepEnv
from sumo_vanet.learning.traffic_env import TrafficEnv

__all__ = ["RsuSleepEnv", "TrafficEnv"]

gymnasium.register("sumo_vanet/RsuSleep-v0", entry_point="sumo_vanet.learning:RsuSleepEnv")
