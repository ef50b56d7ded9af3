"""The options that all tasks share."""

from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import fields
from functools import wraps
from typing import Any, ParamSpec, TypedDict, TypeVar

from calib.errors import Diagnostics, StudyError
from calib.parallel import sharing
from calib.reliability.settings import Settings
from calib.study.model import Model
from calib.study.schema import AnalysisEntry, read_entry

_SETTINGS = tuple(field.name for field in fields(Settings))
_SHARING = ("workers", "executor", "scheduler")
_NAMES = (*_SETTINGS, "hand", *_SHARING)
_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


class Options(TypedDict, total=False):
    """Each defaults to the study's [analysis] section, and then to the value given here."""

    method: str | None
    """"form", or another of the methods."""
    verify: str | None
    """"auto", "all" or "off"."""
    seed: int | None
    """0."""
    samples: int | None
    """The budget of a sampler for each row: 20,000,000."""
    cov: float | None
    """Where sampling stops: 0.025."""
    trace: bool | None
    """Add the iteration table."""
    start: Mapping[str, float] | None
    """Where the iteration table starts: at the means."""
    sensitivities: bool | None
    """Add α² and the change of β with each mean, deviation and constant."""
    hand: bool | None
    """In `design`, add the hand formulas and the design equation: yes for up to 1,000 rows."""
    workers: int | None
    """The number of threads: one for each core."""
    executor: Executor | None
    """Any `concurrent.futures` executor, to do the work in place of the threads."""
    scheduler: str | None
    """The address of a Dask scheduler, to do it."""


def shared(task: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Run a task with the workers that its options name."""

    @wraps(task)
    def run(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> _Result:
        workers, executor, scheduler = (options.pop(name, None) for name in _SHARING)
        if not (workers is None or (isinstance(workers, int) and 0 < workers <= 1024)):
            raise StudyError(f"option, workers: {workers} does not fit. Give a whole number from 1 to 1024.")
        if executor is not None and (scheduler is not None or not isinstance(executor, Executor)):
            raise StudyError("option, executor: give a concurrent.futures executor, or a scheduler, but not both.")
        with sharing(workers, executor, None if scheduler is None else str(scheduler)):
            return task(*arguments, **options)

    return run


def settings_for(model: Model, options: Options, **defaults: Any) -> Settings:
    if unknown := [name for name in options if name not in _NAMES]:
        raise TypeError(f"unknown option {unknown[0]!r}. The options are {', '.join(_NAMES)}.")
    diagnostics = Diagnostics("option")
    given = read_entry(
        AnalysisEntry, {key: value for key, value in options.items() if key not in _SHARING}, "", diagnostics
    )
    for name in (given and given.start) or {}:
        if name not in model.variables:
            diagnostics.error("start", f'"{name}" is not a variable. Choose from {", ".join(model.variables)}.')
    diagnostics.raise_errors()
    chosen = {
        name: value
        for entry in (model.sections.analysis, given)
        for name in _SETTINGS
        if (value := getattr(entry, name)) is not None
    }
    return Settings(**{**defaults, **chosen})
