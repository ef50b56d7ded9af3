"""A limit state that is a Python function: calls are counted, held to a budget, and may raise."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from calib.arrays import FloatArray, IntArray, floats
from calib.formulas.program import Program
from calib.parallel import WorkerError, executor_width, mapped
from calib.reliability.limit_state_functions import LimitStateFunction, Values

SITUATION = "#situation"
"""The value that tells to which situation a point belongs."""

DEFAULT_STEP = 1e-3
"""Of finite differences, in standard normal space."""

DEFAULT_CALLS = 100_000
"""The budget for each row of a function that takes one point at a time."""

_CALLS_PER_JOB = 100
"""About the most that a worker gets at once."""

_SAME_VALUE = 1e-9
_ROUNDING_NOISE = 1e-11
"""A point alone must give the value that it gave in an array, within these shares of it and of the largest one."""

_VALUES_IN_MESSAGE = 12


@dataclass(eq=False)
class CallLog:
    """What happened to the calls of each situation."""

    size: int
    errors: dict[int, str] = field(default_factory=dict)
    """The first exception of each situation."""
    takes_arrays: dict[int, bool] = field(default_factory=dict)
    """By the id of each function, once it is known."""

    def __post_init__(self) -> None:
        self.calls = np.zeros(self.size, dtype=np.int64)
        self.refused = np.zeros(self.size, dtype=np.int64)
        """The points that the budget did not cover."""


@dataclass(frozen=True, eq=False)
class PythonModel(LimitStateFunction):
    function: Callable[..., Any]
    names: tuple[str, ...]
    arguments: Program
    call_log: CallLog
    vectorized: bool | None = None
    """Whether the function takes arrays; None to find out by trying."""
    max_calls: int | None = None
    difference: float | None = None
    """The step of finite differences, if the study gives one."""

    @property
    def inputs(self) -> frozenset[str]:
        return frozenset({*self.arguments.inputs, SITUATION})

    @property
    def difference_step(self) -> float:
        return self.difference or DEFAULT_STEP

    @property
    def is_expensive(self) -> bool:
        return self.vectorized is False or self.call_log.takes_arrays.get(id(self.function)) is False

    def calls_left(self, values: Values) -> FloatArray:
        default = DEFAULT_CALLS if self.is_expensive else np.inf
        budget = self.max_calls or default
        return floats(budget - self.call_log.calls[values[SITUATION].astype(np.intp)])

    def value(self, values: Values) -> FloatArray:
        """NaN at a point that is not finite, that the budget does not cover, or at which the function raised.

        The log counts the refused points, so that ``call_budget`` can tell them from undefined ones.
        """
        owners, *arguments = np.broadcast_arrays(values[SITUATION], *self.arguments(values))
        points = floats(arguments).reshape(len(arguments), owners.size)
        situations = owners.astype(np.intp).ravel()
        g = np.full(situations.size, np.nan)
        wanted = np.flatnonzero(np.isfinite(points).all(axis=0))
        if wanted.size and not self.is_expensive:
            paid = self._affordable(wanted, situations)
            together = self._call_together(points[:, paid], situations[paid])
            if together is not None:
                g[paid] = together
                return g.reshape(owners.shape)
        paid = self._affordable(wanted, situations)
        g[paid] = self._call_one_by_one(points[:, paid], situations[paid])
        return g.reshape(owners.shape)

    def _affordable(self, wanted: IntArray, situations: IntArray) -> IntArray:
        """The points of those situations that can pay for all of theirs."""
        owners, place, counts = np.unique(situations[wanted], return_inverse=True, return_counts=True)
        over_budget = counts > self.calls_left({SITUATION: floats(owners)})
        self.call_log.refused[owners[over_budget]] += counts[over_budget]
        return wanted[~over_budget[place]]

    def _call_one_by_one(self, points: FloatArray, situations: IntArray) -> FloatArray:
        count = situations.size
        np.add.at(self.call_log.calls, situations, 1)
        workers = max(executor_width(), 1)
        jobs_per_worker = 1 + count // (_CALLS_PER_JOB * workers)
        job_count = max(min(workers * jobs_per_worker, count), 1)
        jobs = np.array_split(np.arange(count), job_count)
        call = partial(_call_each, self.function, self.names, bool(self.vectorized))
        g = np.empty(count)
        # Nothing says that a user's function is safe in threads, so only the user's own executor gets its calls.
        for job, (job_g, errors) in mapped("Model calls", call, jobs, lambda job: (points[:, job],), "executor"):
            g[job] = job_g
            for place, message in errors.items():
                self.call_log.errors.setdefault(int(situations[job[place]]), message)
        return g

    @np.errstate(all="ignore")
    def _call_together(self, points: FloatArray, situations: IntArray) -> FloatArray | None:
        """The values from one call on arrays, or None if the function does not work that way."""
        count = points.shape[1]
        if count == 0 or (count == 1 and not self.vectorized):
            return None
        try:
            g = np.asarray(_call(self.function, self.names, points.copy()))
        except (Exception, SystemExit):
            self.call_log.takes_arrays.setdefault(id(self.function), bool(self.vectorized))
            self.call_log.calls[situations[0]] += 1
            return None
        works = g.shape == (count,) and _is_real(g)
        np.add.at(self.call_log.calls, situations if works else situations[0], 1)
        if works and not self.vectorized:
            works = self._keeps_points_apart(points, situations, g)
        self.call_log.takes_arrays[id(self.function)] = works
        return floats(g) if works else None

    def _keeps_points_apart(self, points: FloatArray, situations: IntArray, g: FloatArray) -> bool:
        """Whether a few points give the same g alone. `R - np.max([A, B])` runs on arrays too, but mixes them up."""
        for place in {0, g.size // 2, g.size - 1}:
            if self.calls_left({SITUATION: floats(situations[place])}) > 0:
                self.call_log.calls[situations[place]] += 1
                if not self._same_alone(points, g, place):
                    return False
        return True

    def _same_alone(self, points: FloatArray, g: FloatArray, place: int) -> bool:
        try:
            alone = floats(_call(self.function, self.names, points[:, place, None].copy())).item()
        except (Exception, SystemExit):
            return False
        noise = _ROUNDING_NOISE * np.abs(g[np.isfinite(g)]).max(initial=0)
        return bool(np.isclose(alone, g[place], rtol=_SAME_VALUE, atol=noise, equal_nan=True))


def _call(function: Callable[..., Any], names: tuple[str, ...], arguments: Iterable[Any]) -> Any:
    return function(**dict(zip(names, arguments, strict=True)))


def _is_real(returned: FloatArray) -> bool:
    """Whether it holds floats or integers, and not truth values, complex numbers, text or None."""
    return returned.dtype.kind in "fiu"


@np.errstate(all="ignore")
def _call_each(
    function: Callable[..., Any], names: tuple[str, ...], as_arrays: bool, points: FloatArray
) -> tuple[FloatArray, dict[int, str]]:
    """The value at each point, and the message of each point that raised."""
    g, errors = np.full(points.shape[1], np.nan), {}
    for place, point in enumerate(points.T):
        arguments = point[:, None].copy() if as_arrays else point.tolist()
        try:
            returned = np.asarray(_call(function, names, arguments))
            if returned.size != 1 or not _is_real(returned):
                raise TypeError(
                    f"the function must return one real number, below 0 at failure, not {returned.tolist()!r:.40}"
                )
            g[place] = returned.item()
        except WorkerError:
            raise
        except (Exception, SystemExit) as error:
            shown = zip(names[:_VALUES_IN_MESSAGE], point, strict=False)
            at = ", ".join(f"{name} = {x:.5g}" for name, x in shown)
            errors[place] = f"{type(error).__name__}: {error} (at {at})"
    return g, errors
