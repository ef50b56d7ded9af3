"""Figures for a whole result. Each situation and limit state counts once, with its lowest β over the leading loads."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from calib import library
from calib.arrays import FloatArray, floats
from calib.errors import count_of, listed
from calib.reliability.settings import Settings
from calib.reliability.status import NEVER_FAILS, NOT_CONVERGED
from calib.results.assemble import Solved
from calib.results.details import TRACED
from calib.results.rows import Rows
from calib.results.verdicts import VERDICTS
from calib.row_warnings import has_warning


def statistics(beta: FloatArray, weights: FloatArray) -> dict[str, float]:
    """+∞ (never fails) is left out. NaN and −∞ leave no mean, spread or minimum."""
    finite = np.isfinite(beta)
    values, shares = beta[finite], np.broadcast_to(weights, beta.shape)[finite]
    sound = values.size > 0 and bool((beta > -np.inf).all())
    mean = float(values @ shares / shares.sum()) if sound and shares.any() else np.nan
    return {
        "beta_mean": mean,
        "beta_std": float(np.sqrt((values - mean) ** 2 @ shares / shares.sum())) if mean == mean else np.nan,
        "beta_min": float(values.min()) if sound else np.nan,
        "beta_max": float(values.max()) if values.size else np.nan,
    }


def summary(solved: Sequence[Solved], rows: Rows) -> dict[str, Any]:
    model = solved[0].batch.model
    places = [
        [place for place, _ in group]
        for name, group in groupby(enumerate(solved), key=lambda item: item[1].case.limit_state.name)
        if name in model.counted
    ]
    verdict = rows.numbers("verdict").reshape(-1, len(solved))
    worst = np.array([verdict[:, group].max(axis=1) for group in places])
    beta = floats([np.min([solved[place].answer.extended_beta for place in group], axis=0) for group in places])
    return {
        **statistics(beta, model.portfolio.weights),
        **{name: int(np.count_nonzero(worst == VERDICTS.index(name))) for name in ("meets", "below", "unclear")},
        "situations": model.portfolio.size,
        "rows": rows.size,
        "no_answer": int(np.count_nonzero(rows.numbers("status") == NOT_CONVERGED)),
        "governing_row": _governing_row(solved, rows),
        "checked_in_depth": sum(each.answer.check.sampled for each in solved if each.answer.check),
    }


def overall_warnings(solved: Sequence[Solved], rows: Rows) -> Iterator[str]:
    model = solved[0].batch.model
    yield from (each.text for each in model.warnings)
    targets = dict.fromkeys(
        target for state in model.limit_states.values() for target in state.target.targets if target
    )
    yield from dict.fromkeys(warning for target in targets for warning in target.warnings)
    entries = model.sections.limit_states
    if uncounted := [name for name, entry in entries.items() if entry and entry.target and name not in model.counted]:
        yield (
            f"A part of a system counts only through that system, so the target given to {listed(uncounted)} decides "
            "nothing. To make it count, repeat the limit state under another name, outside the system."
        )
    status = rows.numbers("status")
    if lost := int(np.count_nonzero(status == NOT_CONVERGED)):
        yield f"No answer for {lost:,} of {count_of(rows.size, 'row')}. Each says why."
    warned = has_warning(rows.notes, rows.size)
    if count := int(np.count_nonzero(warned & (status != NOT_CONVERGED))):
        yield f"There are warnings on {count:,} of {rows.size:,} rows." if rows.size > 1 else "The result has warnings."


def overall_notes(task: str, solved: Sequence[Solved], rows: Rows, settings: Settings) -> Iterator[str]:
    """What the reader should know, though nothing is wrong."""
    model = solved[0].batch.model
    for text, names in _grouped(_period_statement(each) for each in solved).items():
        yield text if len(names) == len(model.limit_states) else f"{listed(names)}: {text}"
    for kind, name in model.library:
        entry = library.entries(kind)[name]
        remark = f" ({entry['note']})" if "note" in entry else ""
        yield f"{name} is from {entry['source']}; {library.CHECKED[entry['status']]}{remark}."
    if count := int(np.count_nonzero(rows.numbers("status") == NEVER_FAILS)):
        yield f"The mean and the extremes of β leave out {count_of(count, 'row')} that cannot fail."
    checks = [each.answer.check for each in solved if each.answer.check]
    deep = sum(check.sampled for check in checks)
    if settings.verify == "off":
        yield "The checks were off: nothing has tested these design points, or how well β gives P_f."
    elif task in ("assess", "design") and model.has_events:
        yield f"Rows checked by a second, independent run: {deep:,} of {rows.size:,}."
    elif deep >= sum(np.count_nonzero(~each.answer.search.proved) for each in solved):
        yield "Every row was checked with a wide search for design points and a sampled estimate of P_f."
    else:
        yield (
            f"Every row had the cheap tests. {deep:,} of {rows.size:,} (the worst, the suspicious and a spread of the "
            "rest) also had a wide search and a sampled estimate; --verify all gives that to each."
        )
    if corrected := sum(check.corrected for check in checks):
        yield f"The wide search found a nearer design point for {count_of(corrected, 'row')}, and that one is reported."
    if settings.trace and model.portfolio.size > TRACED:
        yield f"The first {TRACED} situations have an iteration table. Choose another with --set."


def _grouped(statements: Iterator[tuple[str, str | None]]) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for name, text in dict.fromkeys(statements):
        if text is not None:
            groups.setdefault(text, []).append(name)
    return groups


def _period_statement(solved: Solved) -> tuple[str, str | None]:
    state, variables = solved.case.limit_state, solved.batch.model.variables
    periods = np.unique(state.target.period[~np.isnan(state.target.period)])
    if not periods.size:
        return state.name, None
    if solved.batch.model.horizon is not None:
        return (
            state.name,
            "β is for the first reference period, summed over its years, each with new loads and judged at its end.",
        )
    span = "each row's reference period" if periods.size > 1 else f"{periods[0]:g} year{'s' * bool(periods[0] != 1)}"
    if converted := [name for name in state.variables if variables[name].has("period")]:
        turns = ", or in turn over a pulse while another leads" if solved.case.leading else ""
        return state.name, f"β is for {span}, with the maximum of {listed(converted)} over that time{turns}."
    return state.name, f"No variable has a `period`, so the loads are taken as maxima over {span}."


def _governing_row(solved: Sequence[Solved], rows: Rows) -> int | None:
    """Of the rows that govern their situation, the one with the least margin, or else the lowest β."""
    beta = np.column_stack([each.answer.extended_beta for each in solved]).ravel()
    target, governing = rows.numbers("target", "beta"), rows.numbers("governing")
    margin = beta if np.isnan(target).all() else np.where(np.isnan(target), np.inf, beta - target)
    candidates = np.flatnonzero(governing & ~np.isnan(margin))
    return int(candidates[np.round(margin[candidates], 5).argmin()]) if candidates.size else None
