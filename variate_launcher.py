"""The entry point of the installed `variate` command.

`core`, `schemas` and `service` are common names, and a caller's own would win if they were on
PYTHONPATH. Importing this module binds those three names to the packages beside it. It leaves
`sys.path` alone, so PYTHONPATH can still override any dependency.

That is done on import, and not in `main`, for the sake of `--workers`: `multiprocessing` imports
the command's script again in each worker that it spawns, but does not call `main`.
"""

import sys
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

_PACKAGES = ("core", "schemas", "service")


class _OwnPackagesFinder:
    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        if name not in _PACKAGES:
            return None  # a submodule is found through its package's `__path__`
        return PathFinder.find_spec(name, [str(Path(__file__).parent)])


sys.meta_path.insert(0, _OwnPackagesFinder())


def main() -> None:
    from service.command import main as command

    command.main()
