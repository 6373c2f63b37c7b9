"""From a city map to a tested roadside-unit plan, in a live SUMO simulation.

`__init__.pyi` lists the names. Each is imported on first use, so that a command pays only for what it needs.
"""

import lazy_loader

from sumo_vanet.common.version import __version__ as __version__

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
