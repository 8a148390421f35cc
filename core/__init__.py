"""Plan, build, check and export crossover designs that balance carry-over at every lag.

Everything public is named in __init__.pyi. A name is imported when it is first used, so that each
command pays only for what it needs.
"""

import lazy_loader

__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
__all__ = [name for name in _names if name != "__version__"]
