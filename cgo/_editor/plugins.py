"""Loads the plugins that the user's settings name, and no others: not even those that are installed."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from cgo._components.registry import admit_only, installed_plugins, load_python, rules
from cgo._errors import Error


class Plugins:
    """A plugin is named by the path of its file, or by its entry point in `cgo.toolbox`."""

    def __init__(self) -> None:
        self._loaded: list[str] = []
        admit_only([])

    def load(self, names: Any, folder: Path) -> Iterator[str]:
        """Load those that are new, and say what went wrong. Paths start from `folder`."""
        if names in (None, {}):  # Lua has one empty table for lists and maps
            names = []
        if not isinstance(names, list) or not all(isinstance(each, str) for each in names):
            yield f"the setting `plugins` must be a list of files or installed plugins, not {names!r:.60}"
            return
        for name in (each for each in self._loaded if each not in names):
            yield f"the plugin `{name}` stays loaded until the language server starts again"
        for name in (each for each in names if each not in self._loaded):
            try:
                self._load(name, folder)
                self._loaded.append(name)
            except BaseException as error:  # a plugin may even call sys.exit
                admit_only(self._loaded)
                yield f"the plugin `{name}` was not loaded: {error if isinstance(error, Error) else repr(error)}"

    def _load(self, name: str, folder: Path) -> None:
        if name in installed_plugins():
            admit_only([*self._loaded, name])
            rules()
        else:
            load_python(folder / Path(name).expanduser())
