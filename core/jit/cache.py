"""Machine code on disk, one file for each compiled signature, keyed by all that it depends on.

This replaces Numba's own cache, which misses a change to a function in another file, will
not load from a read-only folder, and can mix up signatures when two processes write at once.
It is the engine's only I/O, and no result depends on it.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import re
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, compiler, serialize

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(rb"^\s*(?:from (core[\w.]*) import (\([^)]*\)|.*)|import (core[\w.]*))", re.M)
_VERSIONS = (sys.version_info[:2], numba.__version__, llvmlite.__version__, np.__version__)
_CHECKSUM_BYTES = 32


def cache_folder() -> Path:
    """`VARIATE_CACHE_DIR`, or else the user's cache folder."""
    if chosen := os.environ.get("VARIATE_CACHE_DIR"):
        return Path(chosen)
    # Unlike pathlib, os.path copes with a user who has no home, as in many containers.
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "variate")


class KernelCache(caching.NullCache):  # type: ignore[misc]
    """Loads and saves one function's signatures. A file that cannot be used is only a miss."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._module = function.__module__
        self._name = function.__qualname__

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        try:
            path = self._path(signature, context.codegen())
            saved = path.read_bytes()
        except OSError:
            return None
        payload, checksum = saved[:-_CHECKSUM_BYTES], saved[-_CHECKSUM_BYTES:]
        if checksum != _checksum(path, payload):
            return None  # damaged machine code could crash, or give wrong values
        return compiler.CompileResult._rebuild(context, *pickle.loads(payload))

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:
            return
        with contextlib.suppress(OSError):
            path = self._path(signature, result.codegen)
            path.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as file:
                payload = serialize.dumps(result._reduce())
                file.write(payload + _checksum(path, payload))
            Path(file.name).chmod(0o644)
            Path(file.name).replace(path)

    def _path(self, signature: Any, codegen: Any) -> Path:
        identity = (_VERSIONS, codegen.magic_tuple(), _fingerprint(self._module), signature)
        digest = hashlib.sha256(repr(identity).encode()).hexdigest()[:32]
        return cache_folder() / f"{self._module}.{self._name}.{digest}"


def _checksum(path: Path, payload: bytes) -> bytes:
    """It covers the name too, so that one kernel's file cannot pass for another's."""
    return hashlib.sha256(path.name.encode() + payload).digest()


@functools.cache
def _fingerprint(module: str) -> str:
    """A hash of the module's source and that of every engine module it imports, however deep."""
    start = Path(sys.modules[module].__file__ or "")
    found, waiting = {start}, [start]
    while waiting:
        new = _read(waiting.pop())[1] - found
        found |= new
        waiting.extend(new)
    return hashlib.sha256(b"".join(sorted(_read(path)[0] for path in found))).hexdigest()


@functools.cache
def _read(path: Path) -> tuple[bytes, frozenset[Path]]:
    """A file's hash, and the engine files that it imports."""
    source = path.read_bytes()
    modules: list[bytes] = []
    for package, names, plain in _IMPORT.findall(source):
        modules += [package or plain, *(package + b"." + n for n in re.findall(rb"\w+", names))]
    stems = [_ROOT.joinpath(*module.decode().split(".")) for module in modules]
    files = [file for stem in stems for file in (stem.with_suffix(".py"), stem / "__init__.py")]
    return hashlib.sha256(source).digest(), frozenset(filter(Path.is_file, files))
