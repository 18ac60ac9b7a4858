"""The rules and chunk types that ship with CGO, one family to a module. Scripts name them; Python need not."""

import pkgutil
from importlib import import_module

for _module in pkgutil.iter_modules(__path__):
    import_module(f"{__name__}.{_module.name}")
