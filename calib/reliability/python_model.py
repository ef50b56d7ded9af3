"""A limit state that is a Python function: calls are counted, held to a budget, and may raise."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from calib.arrays import FloatArray, IntArray, floats
from calib.formulas.program import Program
from calib.parallel import executor_width, mapped
from calib.reliability.limit_state_functions import LimitStateFunction, Values

SITUATION = "#situation"
"""The value that tells to which situation a point belongs."""

DEFAULT_STEP = 1e-3
DEFAULT_CALLS = 100_000
"""The budget for each row of a function that takes one point at a time."""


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
        self.exhausted = np.zeros(self.size, dtype=bool)


@dataclass(frozen=True, eq=False)
class PythonModel(LimitStateFunction):
    function: Callable[..., Any]
    names: tuple[str, ...]
    arguments: Program
    call_log: CallLog
    vectorized: bool | None = None
    max_calls: int | None = None
    difference: float | None = None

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
        budget = self.max_calls or (DEFAULT_CALLS if self.is_expensive else np.inf)
        return floats(budget - self.call_log.calls[values[SITUATION].astype(np.intp)])

    def value(self, values: Values) -> FloatArray:
        owners, *arguments = np.broadcast_arrays(values[SITUATION], *self.arguments(values))
        points = floats(arguments).reshape(len(arguments), owners.size)
        situations = owners.astype(np.intp).ravel()
        result = np.full(situations.size, np.nan)
        wanted = np.flatnonzero(np.isfinite(points).all(axis=0))
        if wanted.size and not self.is_expensive:
            paid = self._affordable(wanted, situations)
            together = self._call_together(points[:, paid], situations[paid])
            if together is not None:
                result[paid] = together
                return result.reshape(owners.shape)
        paid = self._affordable(wanted, situations)
        np.add.at(self.call_log.calls, situations[paid], 1)
        # Nothing says that a user's function is safe in threads, so only the user's own executor gets its calls.
        width = max(executor_width(), 1)
        jobs = np.array_split(paid, max(min(width * (1 + paid.size // (100 * width)), paid.size), 1))
        call = partial(_call_each, self.function, self.names, bool(self.vectorized))
        for job, (margins, errors) in mapped("Model calls", call, jobs, lambda job: (points[:, job],), "executor"):
            result[job] = margins
            for place, message in errors.items():
                self.call_log.errors.setdefault(int(situations[job[place]]), message)
        return result.reshape(owners.shape)

    def _affordable(self, wanted: IntArray, situations: IntArray) -> IntArray:
        """The points of those situations that can pay for all of theirs."""
        owners, place, counts = np.unique(situations[wanted], return_inverse=True, return_counts=True)
        over = counts > self.calls_left({SITUATION: floats(owners)})
        self.call_log.exhausted[owners[over]] = True
        return wanted[~over[place]]

    @np.errstate(all="ignore")
    def _call_together(self, points: FloatArray, situations: IntArray) -> FloatArray | None:
        """The values from one call on arrays, or None if the function does not work that way."""
        count = points.shape[1]
        if count == 0 or (count == 1 and not self.vectorized):
            return None
        try:
            raw = np.asarray(self.function(**dict(zip(self.names, points.copy(), strict=True))))
            works = raw.shape == (count,) and raw.dtype.kind in "fiu"
        except (Exception, SystemExit):
            self.call_log.takes_arrays.setdefault(id(self.function), bool(self.vectorized))
            self.call_log.calls[situations[0]] += 1
            return None
        np.add.at(self.call_log.calls, situations if works else situations[0], 1)
        if works and not self.vectorized:
            # `R - np.max([A, B])` runs on arrays too, but mixes the points up.
            for place in {0, count // 2, count - 1}:
                if works and self.calls_left({SITUATION: floats(situations[place])}) > 0:
                    self.call_log.calls[situations[place]] += 1
                    works = self._agrees(points[:, place], raw[place], raw)
        self.call_log.takes_arrays[id(self.function)] = works
        return floats(raw) if works else None

    def _agrees(self, point: FloatArray, value: float, values: FloatArray) -> bool:
        try:
            alone = floats(self.function(**dict(zip(self.names, point[:, None].copy(), strict=True)))).item()
        except (Exception, SystemExit):
            return False
        noise = 1e-11 * np.abs(values[np.isfinite(values)]).max(initial=0)
        return bool(np.isclose(alone, value, rtol=1e-9, atol=noise, equal_nan=True))


@np.errstate(all="ignore")
def _call_each(
    function: Callable[..., Any], names: tuple[str, ...], as_arrays: bool, points: FloatArray
) -> tuple[FloatArray, dict[int, str]]:
    """The value at each point, and the message of each point that raised."""
    values, errors = np.full(points.shape[1], np.nan), {}
    for place, point in enumerate(points.T):
        try:
            raw = np.asarray(
                function(**dict(zip(names, point[:, None].copy() if as_arrays else point.tolist(), strict=True)))
            )
            if raw.size != 1 or raw.dtype.kind not in "fiu":
                raise TypeError(
                    f"the function must return one real number, below 0 at failure, not {raw.tolist()!r:.40}"
                )
            values[place] = raw.item()
        except (Exception, SystemExit) as error:
            at = ", ".join(f"{name} = {x:.5g}" for name, x in zip(names[:12], point, strict=False))
            errors[place] = f"{type(error).__name__}: {error} (at {at})"
    return values, errors
