"""The public functions, classes and methods whose docstrings are the help and the API page."""

import inspect

import cgo
import cgo.extend


def public(module):
    """(name, object) for each function and class of a module, with each class's own methods after it."""
    for name in module.__all__:
        value = getattr(module, name)
        if callable(value) and getattr(value, "__module__", "").startswith("cgo"):
            yield f"{module.__name__}.{name}", value
            for each in vars(value) if inspect.isclass(value) else ():
                if not each.startswith("_") and inspect.isroutine(getattr(value, each)):
                    yield f"{module.__name__}.{name}.{each}", getattr(value, each)


PUBLIC = dict([*public(cgo), *public(cgo.extend)])
