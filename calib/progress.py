"""Long work reports its progress here. Nothing is shown unless a caller listens."""

from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeAlias, TypeVar

Listener: TypeAlias = Callable[[str, int, int], None]
"""Receives the name of a piece of work, the steps done and the steps in all."""

_Item = TypeVar("_Item")
_listener: ContextVar[Listener | None] = ContextVar("progress_listener", default=None)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def track(label: str, steps: Iterable[_Item]) -> Iterator[_Item]:
    """Yield the steps, and tell the listener how many are done. Steps that have no length are listed first."""
    listener = _listener.get()
    if listener is None:
        yield from steps
        return
    items = steps if isinstance(steps, Collection) else list(steps)
    try:
        for done, item in enumerate(items):
            listener(label, done, len(items))
            yield item
    finally:
        listener(label, len(items), len(items))
