"""The options that all tasks share."""

import inspect
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import fields
from functools import wraps
from numbers import Integral
from typing import Any, ParamSpec, TypedDict, TypeVar, cast

from calib.api.added_findings import with_findings
from calib.api.result import Result
from calib.api.study import model_of
from calib.errors import Diagnostics, StudyError
from calib.findings import Finding
from calib.parallel import sharing
from calib.reliability.settings import Settings
from calib.study.model import Model
from calib.study.schema import AnalysisEntry, read_entry
from calib.tasks.steps.unused_options import unused_options
from calib.tasks.steps.unused_values import unused_values

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_MOST_WORKERS = 1024


class Options(TypedDict, total=False):
    """An option that is left out comes from the study's [analysis], and else has the value in brackets.

    method: "form", "sorm", "auto" or another of the methods ("form"; "auto" with evidence, and in `assess`).
    verify: which rows are checked in depth, "auto", "all" or "off" ("auto").
    seed: of the random numbers (0).
    samples: the budget of a sampler for each row (20,000,000).
    cov: the coefficient of variation of P_f at which sampling stops (0.025).
    trace: add the iteration table (False).
    start: the values of variables at which that table starts (the means).
    sensitivities: add alpha squared, and the change of beta with each input (False).
    hand: in `design`, add the hand formulas and the design equation (True for up to 1,000 rows).
    workers: the number of threads (one for each core).
    executor: any `concurrent.futures` executor, to do the work in place of the threads.
    scheduler: the address of a Dask scheduler, to do it.
    """

    method: str | None
    verify: str | None
    seed: int | None
    samples: int | None
    cov: float | None
    trace: bool | None
    start: Mapping[str, float] | None
    sensitivities: bool | None
    hand: bool | None
    workers: int | None
    executor: Executor | None
    scheduler: str | None


def takes_options(task: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Run a task with the workers that its options name, and show each option in its signature and its help.

    The result gets a warning for each option and value that had no effect on it.
    """

    @wraps(task)
    def run(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> _Result:
        workers = _checked_workers(options.pop("workers", None))
        executor, scheduler = options.pop("executor", None), options.pop("scheduler", None)
        if executor is not None and (scheduler is not None or not isinstance(executor, Executor)):
            raise StudyError("option, executor: give a concurrent.futures executor, or a scheduler, but not both.")
        with sharing(workers, executor, None if scheduler is None else str(scheduler)):
            report = task(*arguments, **options)
        study: Any = arguments[0] if arguments else options["study"]
        given = {name: value for name, value in options.items() if name in Options.__annotations__}
        return with_findings(report, _without_effect(task.__name__, report, model_of(study), cast(Options, given)))

    signature = inspect.signature(task)
    own = [each for each in signature.parameters.values() if each.kind != each.VAR_KEYWORD]
    shared = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=hint)
        for name, hint in Options.__annotations__.items()
    ]
    run.__signature__ = signature.replace(parameters=[*own, *shared])  # type: ignore[attr-defined]
    run.__doc__ = "\n\n".join(inspect.cleandoc(each.__doc__ or "") for each in (task, Options))
    return run


def _without_effect(task: str, report: object, model: Model, options: Options) -> list[Finding]:
    if isinstance(report, Result):
        return [*unused_options(task, model, options, report._result.settings), *unused_values(model, task)]
    # `compare` and `sweep` have several studies, and judge the values themselves.
    return list(unused_options(task, model, options, settings_for(model, options)))


def _checked_workers(workers: object) -> int | None:
    if workers is None:
        return None
    if not isinstance(workers, Integral) or not 0 < int(workers) <= _MOST_WORKERS:
        raise StudyError(f"option, workers: {workers} does not fit. Give a whole number from 1 to {_MOST_WORKERS}.")
    return int(workers)


def settings_for(model: Model, options: Options, **defaults: Any) -> Settings:
    """The options over the study's [analysis], and that over the task's ``defaults``."""
    if unknown := [name for name in options if name not in Options.__annotations__]:
        raise TypeError(f"unknown option {unknown[0]!r}. The options are {', '.join(Options.__annotations__)}.")
    diagnostics = Diagnostics("option")
    of_analysis = {name: value for name, value in options.items() if name in AnalysisEntry.model_fields}
    given = read_entry(AnalysisEntry, of_analysis, "", diagnostics)
    if given is not None and given.start is not None:
        for name in given.start:
            if name not in model.variables:
                diagnostics.error("start", f'"{name}" is not a variable. Choose from {", ".join(model.variables)}.')
    diagnostics.raise_errors()
    chosen = dict(defaults)
    for entry in (model.sections.analysis, given):
        values = {setting.name: getattr(entry, setting.name) for setting in fields(Settings)}
        chosen |= {name: value for name, value in values.items() if value is not None}
    return Settings(**chosen)
