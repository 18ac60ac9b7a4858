"""From names and a sweep of params to the algorithms of a study."""

import math
import os
from collections.abc import Iterable, Mapping
from itertools import count, product
from typing import Any

from cgo._errors import Error, find_name, suggest
from cgo._language.algorithm import Algorithm, split_name
from cgo._language.diagnostics import ScriptError

MOST_ALGORITHMS = 1000


def listed(given: Any) -> list[Any]:
    """One thing or several, as a list."""
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str | os.PathLike) else [given]


def sweep(names: Any, params: Mapping[str, Any] | None) -> list[Algorithm]:
    """Each algorithm under every combination of the values of those params that it has."""
    plain = [Algorithm(name) for name in listed(names)]
    if faults := [fault for each in plain for fault in each.reading_errors()]:
        raise ScriptError(faults)
    values = {str(name): listed(given) for name, given in (params or {}).items()}
    if not plain or not all(values.values()):
        raise Error("a study needs at least one algorithm, and at least one value for each param")
    if len(plain) * math.prod(map(len, values.values())) > MOST_ALGORITHMS:
        raise Error(f"the sweep gives more than {MOST_ALGORITHMS} algorithms")
    known = {name for each in plain for name in each.param_names()}
    for name in (name for name in values if not find_name(name, known)):
        raise Error(f"no algorithm here has a param `{name}`; {suggest(name, sorted(known))}")
    algorithms = []
    for each in plain:
        own = {name: choices for name, choices in values.items() if find_name(name, each.param_names())}
        algorithms += [Algorithm(each.given, dict(zip(own, chosen, strict=True))) for chosen in product(*own.values())]
    _tell_texts_apart(algorithms)
    return algorithms


def _tell_texts_apart(algorithms: list[Algorithm]) -> None:
    """Number the scripts given as text that would otherwise have the label or the file name of another script."""
    owners: dict[str, str | None] = {name: None for each in algorithms if each.text is None for name in _names(each)}
    for each in (each for each in algorithms if each.text is not None):
        for number in count(1):
            each.name_text(number)
            if all(owners.get(name, each.text) == each.text for name in _names(each)):
                break
        owners.update(dict.fromkeys(_names(each), each.text))


def _names(algorithm: Algorithm) -> tuple[str, str]:
    return algorithm.label, split_name(algorithm.name)[0]
