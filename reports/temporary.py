"""Temporary files and folders that nothing outlives: no error, no Ctrl-C and no request to terminate."""

import os
import shutil
import signal
import tempfile
import threading
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from types import FrameType
from typing import Any

_ENDING_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
"""Ctrl-C, `kill`, a terminal that closes, and Ctrl-Break on Windows. No system has all four."""
_KILLED_BY_SIGNAL = 128
"""A shell adds the signal's number to this, for the exit code."""


@contextmanager
def temporary_path(folder: Path, suffix: str = "") -> Iterator[Path]:
    """A free name in the folder. Whatever the block makes under it is removed, however the block ends.

    The name comes before the file, so that there is no moment at which one exists and would not be removed.
    """
    path = folder / f".calib-{uuid.uuid4().hex[:12]}{suffix}"
    with _removing_on_signals(path):
        try:
            yield path
        finally:
            _remove(path)


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """An empty folder among the system's temporary files, which only this user can enter."""
    with temporary_path(Path(tempfile.gettempdir())) as folder:
        folder.mkdir(mode=0o700)
        yield folder


@dataclass(frozen=True)
class _RemovingHandler:
    """Removes a path, and then does what the signal would have done."""

    path: Path
    previous: Any

    def __call__(self, number: int, frame: FrameType | None) -> None:
        _remove(self.path)
        if self.previous is signal.SIG_DFL:
            signal.signal(number, signal.SIG_DFL)
            signal.raise_signal(number)
            raise SystemExit(_KILLED_BY_SIGNAL + number)  # The first process of a container survives the signal.
        self.previous(number, frame)


@contextmanager
def _removing_on_signals(path: Path) -> Iterator[None]:
    """SIGTERM would run no `finally`, and Ctrl-C may fall within one. A program's own handlers are left alone."""
    with ExitStack() as restoring:
        if threading.current_thread() is threading.main_thread():  # No other may set a handler.
            for number in (getattr(signal, name) for name in _ENDING_SIGNALS if hasattr(signal, name)):
                previous = signal.getsignal(number)
                if previous in (signal.SIG_DFL, signal.default_int_handler) or isinstance(previous, _RemovingHandler):
                    restoring.callback(signal.signal, number, previous)
                    signal.signal(number, _RemovingHandler(path, previous))
        yield


def _remove(path: Path) -> None:
    if os.path.isdir(path):
        shutil.rmtree(path, ignore_errors=True)
    else:
        with suppress(OSError):
            path.unlink()
