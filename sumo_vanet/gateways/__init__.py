"""Mobile gateway selection (Retal and Idrissi 2019): the optimiser, its keys, its controller and its study.

`__init__.pyi` lists the optimiser's names. Each is imported on first use, as every scenario reads the keys.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
