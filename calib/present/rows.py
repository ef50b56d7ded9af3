"""The table of results, and that of the method's details."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from calib.present import live
from calib.present.records import column, filled
from calib.present.required_years import years_left
from calib.present.selection import Shown, identity
from calib.reliability.check.messages import ROUGH_HALF_WIDTH
from calib.results.row import Check
from calib.results.task_result import TaskResult
from reports import Column, Live, Table


def is_sampled(result: TaskResult) -> bool:
    return any(np.isfinite(case.estimate.cov).any() for case in result.rows.cases if case.estimate)


def beta_format(result: TaskResult) -> str:
    """A sampled β has fewer digits worth showing."""
    return ".2f" if is_sampled(result) else ".4f"


def result_tables(
    result: TaskResult, shown: Shown, more: str = "--rows N, --csv and --json give more"
) -> Iterator[Table]:
    names = identity(result, shown.values())
    columns = [*names, *_design_columns(result, shown), *_reliability_columns(result, shown)]
    yield Table(columns, note=_overview_note(result, shown, more), name="Overview")
    if details := _method_columns(result, shown):
        note = "The range of β is its 95 % interval." if is_sampled(result) else ""
        yield Table([*names, *details], note=note, name="Details of the method")


def _design_columns(result: TaskResult, shown: Shown) -> list[Column]:
    model, rows = result.model, shown.values()
    columns = [Column(str(model.parameter), [row.design_parameter for row in rows])]
    if result.task == "design" and len(result.cases) > 1:
        columns.append(Column("governs", [row.governing for row in rows]))
    if result.task == "design" or model.as_built is not None:
        columns.append(Column("unity check", [row.unity_check for row in rows], ".3f"))
    if len(model.rules) > 1:
        columns.append(Column("rule", [row.rule for row in rows], "d"))
    return filled(columns)


def _reliability_columns(result: TaskResult, shown: Shown) -> list[Column]:
    rows, digits = shown.values(), beta_format(result)
    before = column("β before", (row.prior for row in rows), lambda prior: prior.beta, digits)
    beta = Column("β", [row.beta for row in rows], digits)
    pf = Column("P_f", [row.pf for row in rows], ".2e", live=Live(live.PF, [beta]))
    target = column("target", (row.target for row in rows), lambda target: target.beta, ".2f")
    optional = [*_check_columns(shown), *_lowest_columns(shown), target]
    optional.insert(0, column("β combined", (row.combined for row in rows), lambda combined: combined.beta, ".2f"))
    if result.task != "design":
        formula = Live(live.MARGIN, [beta, target]) if result.beta_decides else None
        optional.append(Column("margin", [row.margin for row in rows], "+.2f", live=formula))
    verdict = Column("verdict", [row.verdict for row in rows], verdicts=True)
    if (
        result.beta_decides and "unclear" not in verdict.cells
    ):  # That verdict does not follow from β and the target alone.
        verdict = replace(verdict, live=Live(live.VERDICT, [beta, target]))
    optional += [verdict, Column("years left", [years_left(result, *each) for each in shown.items()], "d")]
    status = Column("status", [row.status for row in rows])
    return [*filled([before]), beta, pf, *filled(optional), *_unless_all(status, "ok")]


def _lowest_columns(shown: Shown) -> list[Column]:
    """None where they would repeat β."""
    rows = shown.values()
    if all(row.beta_lowest == row.beta and row.year_lowest in (None, 1) for row in rows):
        return []
    is_annual = all(row.period_lowest in (None, 1) for row in rows)
    return [
        Column("lowest β", [row.beta_lowest for row in rows], ".2f"),
        Column("in year" if is_annual else "from year", [row.year_lowest for row in rows], "d"),
    ]


def _check_columns(shown: Shown) -> list[Column]:
    """A sampled check has its interval beside it, and no more digits than that allows. SORM is named."""
    checks = [row.check for row in shown.values()]
    widths = [_half_width(check) if check else None for check in checks]
    is_rough = any(width and width > ROUGH_HALF_WIDTH for width in widths)
    digits, last_digit = (".1f", 0.1) if is_rough else (".2f", 0.01)
    shown_widths = [None if width is None else max(width, last_digit) for width in widths]
    columns = [column("check β", checks, lambda check: check.beta, digits), Column("±", shown_widths, digits)]
    if any(check and check.method == "sorm" for check in checks):
        columns.append(column("check by", checks, lambda check: "SORM" if check.method == "sorm" else "sampling"))
    return columns


def _half_width(check: Check) -> float | None:
    return None if check.beta_low is None or check.beta_high is None else (check.beta_high - check.beta_low) / 2


def _overview_note(result: TaskResult, shown: Shown, more: str) -> str:
    note = f"Method: {result.settings.method}."
    has_combined = any(row.combined for row in shown.values())
    if has_combined and result.model.has_events and result.task in ("assess", "design"):
        note += " Where there is a β combined, β is that of the load processes themselves, whichever load leads."
    elif has_combined:
        use = "the verdict follows it" if any(each.followed for each in result.cases) else "it is a check"
        note += f" β is by Turkstra's rule. β combined is sampled from the load processes themselves, and {use}."
    if len(shown) < len(result.rows):
        order = "first" if result.task == "design" and result.complete else "least reliable"
        return f"{note} These are the {len(shown):,} {order} of {len(result.rows):,} rows; {more}."
    if result.task != "design" and list(shown) != sorted(shown):
        return f"{note} The least reliable come first."
    return note


def _method_columns(result: TaskResult, shown: Shown) -> list[Column]:
    rows = shown.values()
    intervals, sorm = [row.beta_interval for row in rows], [row.sorm for row in rows]
    systems = [row.system for row in rows]
    return filled(
        [
            *_unless_all(Column("method", [row.method for row in rows]), result.settings.method),
            column("β from", intervals, lambda ends: ends[0], ".3f"),
            column("β to", intervals, lambda ends: ends[1], ".3f"),
            Column("CoV", [row.cov for row in rows], ".1%"),
            Column("samples", [row.samples for row in rows], ",d"),
            Column("stopped at", [row.stopped for row in rows]),
            *_unless_all(Column("undefined", [row.undefined_share for row in rows], ".2g"), 0),
            column("β Breitung", sorm, lambda by: by.breitung, ".4f"),
            column("β Hohenbichler", sorm, lambda by: by.hohenbichler, ".4f"),
            column("governing mode", systems, lambda system: system.governing_mode),
            column("P_f at least", systems, lambda system: system.pf_lower, ".2e"),
            column("P_f at most", systems, lambda system: system.pf_upper, ".2e"),
            Column("P(evidence)", [row.evidence_probability for row in rows], ".3g"),
            Column("calls", [row.calls for row in rows], ",d"),
        ]
    )


def _unless_all(candidate: Column, usual: object) -> list[Column]:
    return [] if all(cell in (None, usual) for cell in candidate.cells) else [candidate]
