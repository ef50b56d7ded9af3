"""Warnings on rows that the solver cannot give, since it knows no study."""

from collections.abc import Iterator, Mapping

import numpy as np

from calib.arrays import floats
from calib.factors.partial_factors import VariableAtDesignPoint
from calib.findings import Code
from calib.reliability.answer import Answer
from calib.reliability.estimate_warnings import RAISE_MAX_CALLS
from calib.reliability.python_model import CallLog
from calib.reliability.status import NOT_CONVERGED
from calib.row_warnings import RowWarning, has_warning, warn_where
from calib.study.batch import Batch
from calib.study.load_cases import LoadCase

_NOTICEABLE_ALPHA = 1e-6


def solver_warnings(case: LoadCase, answer: Answer) -> list[RowWarning]:
    """Those of the answer and of a Python model's calls. Each row without an answer has at least one."""
    warnings = list(answer.warnings)
    if case.call_log is not None:
        warnings += _call_warnings(case.call_log, answer)
    unexplained = (answer.status == NOT_CONVERGED) & ~has_warning(warnings, answer.status.size)
    limits = "`samples`" if case.call_log is None else "`max_calls` or `samples`"
    text = f"There is no answer: g may be undefined, or the budget too small. Check g, and raise {limits}."
    return warnings + warn_where(unexplained, Code.NO_ANSWER, text)


def _call_warnings(log: CallLog, answer: Answer) -> Iterator[RowWarning]:
    for situation, message in log.errors.items():
        effect = "" if answer.status[situation] == NOT_CONVERGED else " Such points count as undefined."
        yield RowWarning(np.array([situation]), Code.MODEL_ERROR, f"The function raised {message}.{effect}")
    explained = has_warning((each for each in answer.warnings if RAISE_MAX_CALLS in each.text), log.size)
    text = f"The function's budget ran out after {{:,.0f}} calls, which cut a search short. {RAISE_MAX_CALLS}."
    yield from warn_where((log.refused > 0) & ~explained, Code.CALL_BUDGET, text, floats(log.calls))


def period_warnings(
    case: LoadCase, batch: Batch, variables: Mapping[str, VariableAtDesignPoint]
) -> Iterator[RowWarning]:
    """Changes of period that may not mean what the user thinks."""
    everywhere = np.ones(batch.size, dtype=bool)
    random = set(case.random_variables)
    correlated = {name for pair in batch.model.correlations if set(pair.between) <= random for name in pair.between}
    for name in case.random_variables:
        if not batch.model.variables[name].has("period"):
            continue
        variable, years, place = batch.variable(name), case.period_of_maximum(batch, name), f"variables.{name}"
        longer, shorter = everywhere & (years > variable.period), everywhere & (years < variable.period)
        yield from warn_where(
            longer & (variables[name].alpha > _NOTICEABLE_ALPHA),
            Code.FAVOURABLE_MAXIMUM,
            f"{name} is raised to its maximum over {{:g}} years, but acts favourably here, which overstates β. "
            "Give a favourable action as a variable without `period`.",
            years,
            place=place,
        )
        yield from warn_where(
            shorter & np.isnan(variable.pulse),
            Code.SHORTER_PERIOD,
            f"{name} is taken from {{:g}} years to the shorter period of {{:g}}, as if it took a new value that often. "
            "Give its `pulse`, the time that one value lasts.",
            variable.period,
            years,
            place=place,
        )
        yield from warn_where(
            (longer | shorter) & (name in correlated),
            Code.CORRELATION_OF_MAXIMA,
            f"The correlation of {name} is taken to hold for its maximum over {{:g}} years, not as typed.",
            years,
            place=place,
        )
