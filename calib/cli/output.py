"""Standard output, standard error and the exit code."""

import json
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from enum import IntEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

from calib import progress
from reports import Document
from reports.files import WriteError

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]

_PATIENCE = 0.7
"""Seconds before a progress bar appears."""


class ExitCode(IntEnum):
    DONE = 0
    NOT_MET = 1
    BAD_INPUT = 2
    NO_ANSWER = 3
    FAULT = 70


def complain(*messages: str, prefix: str = "Error") -> None:
    from reports.terminal import printable

    for message in messages:
        print(printable(f"{prefix}: {message}", sys.stderr.encoding or "utf-8"), file=sys.stderr)


def emit(as_json: bool, data: Callable[[], Any], document: Callable[[], Document]) -> None:
    """Print a result."""
    try:
        if as_json:
            content = data()
            small = len(content.get("results", ())) <= 1000
            print(json.dumps(content, allow_nan=False, indent=2 if small else None))
        else:
            from reports.terminal import show

            show(document(), sys.stdout)
        sys.stdout.flush()
    except OSError as error:
        raise WriteError(f"standard output cannot be written ({error.strerror}). Send it elsewhere.") from None


@contextmanager
def working() -> Iterator[None]:
    """Show progress on a terminal. What a user's model prints goes to standard error, to keep the result clean."""
    bars = _Bars()
    try:
        with redirect_stdout(sys.stderr), progress.listening(bars.update if sys.stderr.isatty() else None):
            yield
    finally:
        bars.close()


class _Bars:
    """One bar for each piece of work that lasts."""

    def __init__(self) -> None:
        self.display: Progress | None = None
        self.started: dict[str, float] = {}
        self.tasks: dict[str, TaskID] = {}
        self.begun = time.monotonic()

    def update(self, label: str, done: int, total: int) -> None:
        now = time.monotonic()
        if done >= total:
            self.started.pop(label, None)
            if self.display is not None and label in self.tasks:
                self.display.remove_task(self.tasks.pop(label))
        elif now - self.started.setdefault(label, now) > _PATIENCE / 4 and now - self.begun > _PATIENCE:
            display = self._display()
            if label not in self.tasks:
                self.tasks[label] = display.add_task(label)
            display.update(self.tasks[label], completed=done, total=total)

    def close(self) -> None:
        if self.display is not None:
            self.display.stop()

    def _display(self) -> "Progress":
        if self.display is None:
            from rich.console import Console
            from rich.progress import Progress

            self.display = Progress(console=Console(stderr=True), transient=True)
            self.display.start()
        return self.display
