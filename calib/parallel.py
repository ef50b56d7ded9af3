"""Sharing work among threads, or with any executor.

Work is cut into the same jobs whoever does them, and results are used in the order of the jobs. So no
result depends on the number of workers. A job never shares its own work further.
"""

import os
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from itertools import islice
from pickle import PickleError
from typing import Any, Literal, TypeAlias, TypeVar

from calib.errors import StudyError
from calib.progress import listening, track

Placement: TypeAlias = Literal["anywhere", "executor", "here"]
"""Who may do a job. Work that holds Python's lock gains nothing from threads, and is for an executor alone."""

_Result = TypeVar("_Result")
_Item = TypeVar("_Item")
_CONNECT_SECONDS = 5
_JOBS_PER_WORKER = 2
"""Submitted at a time: one that runs, and one that waits so that the worker is never idle."""
_NOT_PICKLED = re.compile(r"(can't|cannot) pickle|can't get local object|could not serialize|during deserial", re.I)
"""Python and Dask raise errors of several types for this."""


class WorkerError(StudyError):
    """A worker cannot do its jobs at all. That says nothing about g at the points of a job."""


@dataclass(frozen=True)
class _Pool:
    executor: Executor
    width: int
    given: bool
    """Whether the user supplied it; else it is our own threads."""
    option: str = "executor"
    """By which the user supplied it."""

    def takes(self, placement: Placement) -> bool:
        if self.given:
            return placement != "here"
        return placement == "anywhere" and self.width > 1


_pool: ContextVar[_Pool | None] = ContextVar("pool", default=None)


@contextmanager
def sharing(
    workers: int | None = None, executor: Executor | None = None, scheduler: str | None = None
) -> Iterator[None]:
    """Within this, jobs go to the executor, to the Dask scheduler, or to a thread for each core."""
    with ExitStack() as stack:
        if scheduler is not None:
            executor, threads = stack.enter_context(_dask(scheduler))
            workers = workers or threads
        width = workers or getattr(executor, "_max_workers", None) or _cores()
        if executor is not None:
            option = "executor" if scheduler is None else "scheduler"
            stack.callback(_pool.reset, _pool.set(_Pool(executor, width, given=True, option=option)))
        elif workers is not None or _pool.get() is None:  # A task within a task goes on with its pool.
            own_threads = ThreadPoolExecutor(width)  # It starts no thread before its first job.
            stack.callback(own_threads.shutdown, wait=False, cancel_futures=True)
            stack.callback(_pool.reset, _pool.set(_Pool(own_threads, width, given=False)))
        yield


def executor_width() -> int:
    """How many jobs the user's executor takes at once; 0 without one."""
    pool = _pool.get()
    return pool.width if pool and pool.given else 0


def mapped(
    label: str,
    function: Callable[..., _Result],
    items: Sequence[_Item],
    arguments: Callable[[_Item], Iterable[Any]],
    placement: Placement = "anywhere",
) -> Iterator[tuple[_Item, _Result]]:
    """Each item with ``function(*arguments(item))``. Arguments are made shortly before they are needed."""
    pool = _pool.get()
    if pool is None or len(items) < 2 or not pool.takes(placement):
        for item in track(label, items):
            yield item, function(*arguments(item))
        return
    waiting = iter(items)
    running: deque[Future[_Result]] = deque()
    try:
        for item in track(label, items):
            room = _JOBS_PER_WORKER * pool.width - len(running)
            for upcoming in islice(waiting, room):
                running.append(pool.executor.submit(_without_pool, function, *arguments(upcoming)))
            yield item, running.popleft().result()
    except Exception as error:
        if pool.given and (fault := _executor_fault(error)):
            raise StudyError(f"option, {pool.option}: {fault}") from None
        raise
    finally:
        for future in running:
            future.cancel()


def _executor_fault(error: Exception) -> str | None:
    """The cause and the way out, if the error is the executor's and not the job's."""
    if isinstance(error, WorkerError):
        return str(error)
    if isinstance(error, BrokenExecutor):
        return (
            f"a worker has stopped ({error}). Check that the model does not crash or run out of memory, and that the "
            "workers can import it, which they cannot from a notebook. Then run again with a new executor."
        )
    if type(error).__name__ == "KilledWorker":  # By name, so that Dask is not imported.
        return (
            "the same job ended one worker after another, so Dask gave it up. A Python model may crash there, or run "
            "out of memory. See the workers' logs, or run without them to find the point."
        )
    if isinstance(error, CancelledError) or type(error).__name__ in ("FutureCancelledError", "ClosedClientError"):
        return "the jobs were cancelled, or the workers were shut down. Start them, and run again."
    if isinstance(error, PickleError) or _NOT_PICKLED.search(str(error)):
        cause = str(error).partition("\n")[0]
        return (
            f"the Python function cannot be sent to other processes ({cause:.150}). Define it with `def` at the top "
            'level of a module, name it as python = "model.py:function", or use a ThreadPoolExecutor.'
        )
    return None


def _without_pool(function: Callable[..., _Result], *arguments: Any) -> _Result:
    """A forked worker inherits the pool, which it must not use."""
    token = _pool.set(None)
    try:
        with listening(None):
            return function(*arguments)
    finally:
        _pool.reset(token)


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def _dask(address: str) -> Iterator[tuple[Executor, int]]:
    place = "option, scheduler"
    try:
        from distributed import Client
    except ImportError:
        raise StudyError(f"{place}: this needs Dask. Install calib with its extra `dask`.") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError):
        raise StudyError(
            f"{place}: no Dask scheduler answers at {address}. Start one, or correct the address (tcp://HOST:PORT)."
        ) from None
    try:
        try:
            client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
        except TimeoutError:
            raise StudyError(
                f"{place}: the scheduler at {address} has no worker. Start one with `dask worker`."
            ) from None
        yield client.get_executor(pure=False), sum(client.nthreads().values())
    finally:
        client.close()
