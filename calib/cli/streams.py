"""Standard output and standard error whose reader may go, as `head` does, without changing the exit code."""

import errno
import io
import sys
from typing import Any

_CLOSED_PIPE = (errno.EPIPE, errno.EINVAL)
"""Windows reports it as the second."""


class _Pipe(io.FileIO):
    """Drops what nobody reads any more."""

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if error.errno not in _CLOSED_PIPE:
                raise
            return len(data)


def tolerate_closed_pipes() -> None:
    """Typer would end with exit code 1, which reads as a verdict, wherever something is printed."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        is_original = stream is not None and stream is getattr(sys, f"__{name}__")
        if is_original and not stream.isatty():
            setattr(sys, name, _tolerant(stream))


def _tolerant(stream: io.TextIOWrapper) -> io.TextIOWrapper:
    stream.flush()
    return io.TextIOWrapper(
        io.BufferedWriter(_Pipe(stream.fileno(), "w", closefd=False)),
        encoding=stream.encoding,
        errors=stream.errors,
        line_buffering=stream.line_buffering or stream.write_through,
    )
