"""Answers to rows, under the public result keys."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from calib.arrays import BoolArray, FloatArray, IntArray, broadcast, floats
from calib.factors.rules import rule_symbols, unity_checks
from calib.factors.sensitivities import sensitivities
from calib.findings import Code
from calib.reliability.answer import Answer
from calib.reliability.estimate import Estimate
from calib.reliability.methods import method_names
from calib.reliability.settings import Settings
from calib.reliability.status import NOT_CONVERGED, OK, STATUSES
from calib.results import details
from calib.results.rows import Column, Key, Labels, Rows, interleaved
from calib.results.variables import period_notes, variable_columns
from calib.results.verdicts import VERDICTS, verdicts
from calib.row_warnings import RowWarning, has_warning, warn_where
from calib.study.batch import Batch
from calib.study.load_cases import LoadCase


@dataclass(frozen=True, eq=False)
class Solved:
    case: LoadCase
    batch: Batch
    answer: Answer
    extra: dict[Key, Column] = field(default_factory=dict)
    """Columns that only one task has."""


def assemble(solved: Sequence[Solved], settings: Settings, governing: BoolArray | None = None) -> Rows:
    """``governing`` is (case, situation); by default, the counted row with the least margin over its target."""
    if governing is None:
        governing = _least_margin(solved)
    labels = solved[0].batch.model.portfolio.labels()
    tables = [_rows(each, settings, marks, labels) for each, marks in zip(solved, governing, strict=True)]
    for one, (columns, _) in zip(solved, tables, strict=True):
        for other, (leading, _) in zip(solved, tables, strict=True):
            if other.case.limit_state is one.case.limit_state and other is not one:
                key = ("variables", str(other.case.leading), "design_value")
                with np.errstate(all="ignore"):
                    columns[*key[:2], "psi_0"] = floats(columns[key]) / floats(leading[key])
    return interleaved([Rows(solved[0].batch.size, columns, notes) for columns, notes in tables])


def _least_margin(solved: Sequence[Solved]) -> BoolArray:
    """A situation with a row that has no answer has no governing row."""
    if len(solved) == 1:
        return np.array([solved[0].answer.status != NOT_CONVERGED])
    counted = np.array([each.case.limit_state.name in each.batch.model.counted for each in solved])
    betas = floats([each.answer.extended_beta for each in solved])[counted]
    targets = floats([broadcast(each.case.limit_state.target.beta, each.batch.size) for each in solved])[counted]
    # Beside rows that have a target, one without cannot govern.
    margins = np.where(np.isnan(targets).all(axis=0), betas, np.where(np.isnan(targets), np.inf, betas - targets))
    marks = np.zeros((len(solved), betas.shape[1]), dtype=bool)
    marks[np.flatnonzero(counted)[margins.argmin(axis=0)], np.arange(betas.shape[1])] = ~np.isnan(betas).any(axis=0)
    return marks


def _rows(
    solved: Solved, settings: Settings, governing: BoolArray, labels: dict[str, np.ndarray]
) -> tuple[dict[Key, Column], list[RowWarning]]:
    case, batch, answer = solved.case, solved.batch, solved.answer
    model, aim, problem = batch.model, case.limit_state.target, case.problem(batch)
    notes = [*answer.warnings, *_ledger_notes(case, answer)]
    notes += warn_where(
        (answer.status == NOT_CONVERGED) & ~has_warning(notes, batch.size),
        Code.NO_ANSWER,
        "There is no answer: g may be undefined, or the budget too small. Check g, and raise `samples`.",
    )
    method = np.array(method_names().index(settings.method))
    if answer.estimate is not None:
        method = _method_codes(answer.estimate, int(method))
    columns: dict[Key, Column] = {
        **{("situation", name): values for name, values in labels.items()},
        ("weight",): model.portfolio.weights,
        ("limit_state",): Labels.same(case.limit_state.name),
        ("leading",): Labels.same(case.leading),
        ("method",): Labels(method, method_names()),
        ("status",): Labels(answer.status, STATUSES),
        ("beta",): answer.beta,
        ("pf",): special.ndtr(-(answer.beta if (answer.status == OK).all() else answer.extended_beta)),
        ("design_parameter",): batch.inputs.get(str(model.parameter), floats(np.nan)),
        **_rule_columns(batch, notes),
        ("governing",): governing,
        ("target", "beta"): aim.beta,
        ("target", "period"): np.where(np.isnan(aim.beta), np.nan, aim.period),
        ("target", "source"): Labels.chosen(aim.which, [each.source if each else None for each in aim.targets]),
        ("target", "status"): Labels.chosen(aim.which, [each.status if each else None for each in aim.targets]),
        ("margin",): answer.beta - aim.beta,
        ("verdict",): Labels(verdicts(answer, aim.beta), VERDICTS),
        **dict(_check_columns(answer)),
        **dict(_method_columns(answer, settings)),
        **solved.extra,
        **variable_columns(case, batch, problem, answer.search.points),
    }
    notes += period_notes(case, batch, columns)
    if settings.sensitivities:
        for name in model.variables:
            columns["variables", name, "alpha_squared"] = floats(columns["variables", name, "alpha"]) ** 2
        columns.update(sensitivities(case, batch, answer, settings))
    if (others := details.other_design_points(problem, answer.search)) is not None:
        columns["other_design_points",] = others
    if settings.trace and problem.dimension:
        columns["trace",], strays = details.iteration_tables(problem, settings.start or {}, answer.search.points.beta)
        notes += strays
    if case.call_log is not None:
        columns["calls",] = floats(case.call_log.calls)
    return columns, notes


def _rule_columns(batch: Batch, notes: list[RowWarning]) -> dict[Key, Column]:
    if not batch.model.rules:
        return {("unity_check",): floats(np.nan)}
    checks = unity_checks(batch)
    highest = checks.max(axis=0)
    sized = batch.model.parameter not in rule_symbols(batch.model) or np.isfinite(
        batch.inputs[str(batch.model.parameter)]
    )
    notes += warn_where(
        highest == np.inf,
        Code.NO_UNITY_CHECK,
        "A design rule is not met. It has no ratio of demand to capacity, so no unity check.",
    )
    notes += warn_where(
        np.isnan(highest) & sized,
        Code.NO_UNITY_CHECK,
        "A design rule is undefined at the nominal values, so there is no unity check.",
    )
    return {
        ("unity_check",): np.where(np.isinf(highest), np.nan, highest),
        ("rule",): np.where(highest > -np.inf, checks.argmax(axis=0) + 1.0, np.nan),
    }


def _method_codes(estimate: Estimate, default: int) -> IntArray:
    """Places in ``method_names()``, so that the categories of a frame do not depend on the study."""
    codes, names = estimate.method_labels()
    return np.array([*map(method_names().index, names), default], dtype=np.int8)[codes]


def _check_columns(answer: Answer) -> Iterator[tuple[Key, Column]]:
    estimate = Estimate.empty(1).take(np.array(0)) if answer.check is None else answer.check.estimate
    method = np.where(np.isnan(estimate.beta), -1, _method_codes(estimate, -1))
    yield ("check", "method"), Labels(method, method_names())
    yield ("check", "beta"), floats(estimate.beta)
    yield ("check", "pf"), floats(special.ndtr(-estimate.beta))
    yield ("check", "cov"), floats(estimate.cov)


def _method_columns(answer: Answer, settings: Settings) -> Iterator[tuple[Key, Column]]:
    if (estimate := answer.estimate) is not None:
        ends: list[FloatArray] = [np.where(answer.status == OK, end, np.nan) for end in (estimate.low, estimate.high)]
        yield ("cov",), estimate.cov
        yield ("interval", "low"), special.ndtr(-ends[1])
        yield ("interval", "high"), special.ndtr(-ends[0])
        yield ("beta_interval", "low"), ends[0]
        yield ("beta_interval", "high"), ends[1]
        yield ("samples",), estimate.samples
        yield ("undefined_share",), estimate.undefined
        sampled = (estimate.samples > 0) & ~estimate.is_from("integration")
        yield ("stopped",), Labels(np.where(sampled, ~(estimate.cov <= settings.cov), -1), ("cov", "budget"))
    if answer.sorm is not None:
        yield ("sorm", "breitung"), answer.sorm.breitung
        yield ("sorm", "hohenbichler"), answer.sorm.hohenbichler
    if answer.probability_paper is not None:
        yield ("probability_paper",), details.probability_paper(answer.probability_paper, answer)
    if (system := answer.system) is not None:
        yield (
            ("system", "governing_mode"),
            Labels(np.where(answer.status == OK, system.governing, -1), system.modes),
        )
        yield ("system", "pf_lower"), system.lowest_pf
        yield ("system", "pf_upper"), system.highest_pf


def _ledger_notes(case: LoadCase, answer: Answer) -> Iterator[RowWarning]:
    if case.call_log is None:
        return
    for situation, message in case.call_log.errors.items():
        effect = "" if answer.status[situation] == NOT_CONVERGED else " Such points count as undefined."
        yield RowWarning(np.array([situation]), Code.MODEL_ERROR, f"The function raised {message}.{effect}")
    yield from warn_where(
        case.call_log.exhausted,
        Code.CALL_BUDGET,
        "The function's budget ran out after {:,.0f} calls, which cut a search short. Raise `max_calls`.",
        floats(case.call_log.calls),
    )
