"""The `variate` command. Each subcommand imports what it needs, so that `--help` is quick."""

import argparse
import os
import sys
import time
from collections.abc import Sequence
from typing import TYPE_CHECKING, NoReturn

if TYPE_CHECKING:
    from service.settings import Settings

_SERVE_OPTIONS = {
    "host": "the address to listen on (default 127.0.0.1)",
    "port": "the port, or 0 for any free one (default 8000)",
    "workers": "the number of processes (default 1)",
}


def main(arguments: Sequence[str] | None = None) -> None:
    options = _parser().parse_args(arguments)
    try:
        options.run(options)
    except KeyboardInterrupt:
        sys.exit(130)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="variate",
        description="Seeded random variates over HTTP.",
        epilog="Settings come from VARIATE_* variables: see docs/operations.md.",
    )
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    serve = commands.add_parser("serve", help="run the service")
    for name, meaning in _SERVE_OPTIONS.items():
        serve.add_argument(f"--{name}", help=meaning)
    serve.set_defaults(run=_serve)
    sample = commands.add_parser("sample", help="answer one request, with no server")
    sample.add_argument("file", help="a body for /v1/sample or /v1/paths; - for standard input")
    sample.set_defaults(run=_sample)
    warm = commands.add_parser("warm", help="compile the catalog's kernels into the cache")
    warm.set_defaults(run=_warm)
    return parser


def _serve(options: argparse.Namespace) -> None:
    from service.server.process import serve
    from service.unknown_settings import MistypedSettingError, check_names

    for name in _SERVE_OPTIONS:
        if (value := getattr(options, name)) is not None:
            os.environ[f"VARIATE_{name.upper()}"] = value
    try:
        for warning in check_names(os.environ):
            print(f"variate: warning: {warning}", file=sys.stderr)
    except MistypedSettingError as error:
        _fail(str(error))
    settings = _settings()
    try:
        settings.check_memory()
    except ValueError as error:
        _fail(str(error))
    serve(settings)


def _sample(options: argparse.Namespace) -> None:
    from core.warnings import collecting
    from service.allocator import keep_freed_memory
    from service.parsing.documents import read_document
    from service.pipeline import response_parts
    from service.problems import is_expected, problem_of

    keep_freed_memory()
    settings = _settings()
    try:
        with sys.stdin.buffer if options.file == "-" else open(options.file, "rb") as file:
            body = file.read(settings.max_body_bytes + 1)
        if len(body) > settings.max_body_bytes:
            _fail(f"the request is over {settings.max_body_bytes:,} bytes (VARIATE_MAX_BODY_BYTES)")
        with collecting() as warnings:
            parts = response_parts(read_document(body), settings.limits)
            first = next(parts)
        for code, detail in warnings:
            print(f"variate: warning: {code}: {detail}", file=sys.stderr)
        sys.stdout.buffer.write(first)
        sys.stdout.buffer.writelines(parts)
        sys.stdout.buffer.flush()
    except BrokenPipeError:  # as under `head`; Python would complain again on its way out
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(141)
    except OSError as error:
        _fail(f"{error.filename or 'output'}: {error.strerror}")
    except Exception as error:
        if not is_expected(error):
            raise
        problem = problem_of(error)
        faults = [f"{f.pointer}: {f.detail}".removeprefix(": ") for f in problem.faults]
        _fail("\n".join(faults) or problem.detail)


def _warm(_options: argparse.Namespace) -> None:
    from core.jit.cache import cache_folder
    from service.command.warm import warm

    folder = cache_folder()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        _fail(f"{folder}: {error.strerror}; set VARIATE_CACHE_DIR to a writable folder")
    if not os.access(folder, os.W_OK):
        _fail(f"{folder} is read-only; set VARIATE_CACHE_DIR to a writable folder")
    started = last = time.monotonic()
    for name in warm():
        if (now := time.monotonic()) - last > 0.1:
            print(f"{now - last:5.1f} s  {name}", flush=True)
        last = now
    print(f"{last - started:5.1f} s  in all; the kernels are in {folder}")


def _settings() -> "Settings":
    from pydantic import ValidationError

    from service.settings import PREFIX, Settings

    try:
        return Settings()
    except ValidationError as error:  # its own text would quote the values, keys among them
        faults = error.errors()
        _fail("\n".join(f"{PREFIX}{str(f['loc'][0]).upper()}: {f['msg']}" for f in faults))


def _fail(message: str) -> NoReturn:
    sys.exit(f"variate: {message}")
