"""Finds the rules and scripts of every installed toolbox, and loads users' Python files."""

import hashlib
import sys
import traceback
from collections.abc import Iterable
from functools import cache
from importlib import metadata, resources
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType

from cgo._components import first_release
from cgo._components.declarations import Rule, declared_rules, shipped_rules
from cgo._errors import Error, find_name
from cgo._text import plain, read_text

_PYTHON_BYTES = 16 << 20
_admitted: frozenset[str] | None = None


def installed_plugins() -> list[str]:
    """The names of the installed toolboxes other than ours. None of them is imported to find out."""
    return sorted(each.name for each in metadata.entry_points(group="cgo.toolbox") if each.value != "cgo_toolbox")


def admit_only(plugins: Iterable[str]) -> None:
    """From now on, import no installed toolbox but ours and these."""
    global _admitted
    _admitted = frozenset(plugins)
    for found in (_toolboxes, own_scripts, shipped_scripts):
        found.cache_clear()


@cache
def _toolboxes() -> tuple[ModuleType, ...]:
    modules = []
    for entry in sorted(metadata.entry_points(group="cgo.toolbox"), key=lambda each: each.name):
        if _admitted is not None and entry.name not in _admitted and entry.value != "cgo_toolbox":
            continue
        try:
            modules.append(entry.load())
        except Exception as error:
            raise Error(f"the installed plugin `{entry.name}` failed to load: {error!r}") from error
    return tuple(modules)


def rules() -> dict[str, Rule]:
    """Every rule by name."""
    _toolboxes()
    return declared_rules


def find_rule(name: str, script: str) -> Rule | None:
    """The rule that a script means by a name. Our own scripts get our rules; elsewhere a plugin's go first."""
    known = rules()
    if script in own_scripts() and (found := find_name(name, shipped_rules)):
        return shipped_rules[found]
    if name in known and (name in first_release.RULES or not known[name].shipped):
        return known[name]
    older = {key: each for key, each in known.items() if key in first_release.RULES or not each.shipped}
    return known.get(find_name(name, older) or find_name(name, known) or "")


def _scripts_of(toolbox: ModuleType) -> dict[str, Path]:
    try:
        folder = resources.files(f"{toolbox.__name__}.scripts")
    except ModuleNotFoundError:
        return {}
    return {each.name[:-4]: Path(str(each)) for each in folder.iterdir() if each.name.endswith(".cgo")}


@cache
def own_scripts() -> dict[str, Path]:
    """The scripts that come with CGO, by name."""
    ours = (each for each in _toolboxes() if each.__name__ == "cgo_toolbox")
    return {name: path for toolbox in ours for name, path in _scripts_of(toolbox).items()}


@cache
def shipped_scripts() -> dict[str, Path]:
    """The scripts in each toolbox's subpackage `scripts`, by name."""
    found: dict[str, Path] = {}
    for toolbox in _toolboxes():
        found |= {name: path for name, path in _scripts_of(toolbox).items() if not gives_way(name, path)}
    taken = set(map(str.casefold, found))
    return dict(sorted((found | {k: path for k, path in own_scripts().items() if k.casefold() not in taken}).items()))


def gives_way(name: str, path: Path) -> bool:
    """Whether a script is one of ours whose name a user's file or a plugin's script may take."""
    return own_scripts().get(name) == path and name not in first_release.SCRIPTS


def load_python(path: str | Path) -> ModuleType:
    """Run a user's Python file as a module, with its folder on the import path as `python FILE` would have it."""
    import cloudpickle

    _toolboxes()
    text, file = read_text(path, _PYTHON_BYTES), Path(path).resolve()
    name = f"cgo_file_{hashlib.sha256(str(file).encode()).hexdigest()[:12]}"
    spec = spec_from_file_location(name, file.with_suffix(".py"))
    assert spec is not None
    module = sys.modules[name] = module_from_spec(spec)
    if str(file.parent) not in sys.path:
        sys.path.append(str(file.parent))
    try:
        try:
            code = compile(text, file, "exec")
        except SyntaxError:
            code = compile(plain(text), file, "exec")
        exec(code, module.__dict__)
    except (Exception, SystemExit) as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(file)]
        place = f"{path}, line {lines[-1]}" if lines else path
        cause = error if isinstance(error, Error) else f"{type(error).__name__}: {error}"
        raise Error(f"{place}: {cause}") from error
    cloudpickle.register_pickle_by_value(module)  # workers on other machines do not have the file
    return module
