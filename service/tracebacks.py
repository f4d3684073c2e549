"""Tracebacks for the log. They leave out each exception's message, which may quote a request."""

import logging
import traceback
import warnings


def format_traceback(error: BaseException) -> str:
    """The frames and types of an exception and of its causes, the first cause first."""
    chain: list[BaseException] = []
    cause: BaseException | None = error
    while cause is not None and cause not in chain:
        chain.append(cause)
        cause = cause.__cause__ or cause.__context__
    text = "\nwhich led to:\n".join(
        "".join(traceback.format_tb(link.__traceback__)) + type(link).__qualname__
        for link in reversed(chain)
    )
    return text.encode(errors="replace").decode()


def redact_standard_error() -> None:
    """Treat likewise what libraries report by themselves: stray exceptions, and warnings."""
    for name in ("uvicorn.error", "asyncio", "concurrent.futures"):
        logging.getLogger(name).addFilter(_redact)
    warnings.formatwarning = _format_warning


def _redact(record: logging.LogRecord) -> bool:
    if record.exc_info and (error := record.exc_info[1]):
        # asyncio goes on to show the future or the callback, with its values.
        summary = str(record.msg).partition("\n")[0].partition("(")[0]
        record.msg, record.args, record.exc_info = f"{summary}\n{format_traceback(error)}", (), None
    return True


def _format_warning(
    message: Warning | str, category: type[Warning], filename: str, lineno: int, line: object = None
) -> str:
    return f"{filename}:{lineno}: {category.__name__}\n"
