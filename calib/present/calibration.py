"""The factors of a calibration, and what they do to β."""

from collections.abc import Iterator, Mapping, Sequence

from calib.errors import count_of, listed
from calib.results.calibration import (
    CalibratedFactor,
    CalibrationSummary,
    CaseFigures,
    SampledCorrection,
    Stage,
    StageFigures,
)
from calib.results.task_result import TaskResult
from calib.study.portfolio import label
from reports import Block, Column, Section, Table, Text

MOST_CASES = 20
"""An axis with more cases gets no table."""
_HEADERS: dict[Stage, str] = {"before": "today", "optimum": "optimum", "rounded": "rounded"}


def conclusion(result: TaskResult) -> Iterator[Block]:
    """Nothing unless factors were calibrated."""
    if result.calibration is None or result.calibration.summary.optimum is None:
        return
    factors, summary = result.calibration.factors, result.calibration.summary
    values = (f"{name} = {factor.recommended:.{_decimals(factor.step)}f}" for name, factor in factors.items())
    yield Text(f"Recommended: {listed(values, most=20)}.", "headline")

    stages = summary.stages()
    figures = list(stages.values())
    columns = [
        Column("", [_HEADERS[stage] for stage in stages]),
        *(Column(name, [factor.at(stage) for stage in stages], ".3f") for name, factor in factors.items()),
        *figure_columns(figures, ".4f"),
        *change_columns(str(result.model.parameter), figures),
    ]
    note = f"{_objective_note(result, summary)} {change_note(str(result.model.parameter), figures)}"
    yield Table(columns, note=note.rstrip(), name="Factor sets")
    check = summary.check
    if check is not None and check.shift is not None and check.standard_error is not None:
        yield Text(
            f"Sampling moves the recommended set's mean β by {check.shift:+.3f} ± {2 * check.standard_error:.3f}, "
            f"to {check.beta_mean:.3f} (from {count_of(check.rows, 'sampled row')})."
        )
    if summary.correction is not None:
        yield Text(_sampling_note(summary.correction, factors))


def _sampling_note(correction: SampledCorrection, factors: Mapping[str, CalibratedFactor]) -> str:
    note = "The factors are calibrated on sampled β."
    if correction.shift is not None:
        note += f" Its mean lies {correction.shift:+.3f} from that of FORM."
    errors = [f"{name} ± {2 * each.standard_error:.2g}" for name, each in factors.items() if each.standard_error]
    if errors:
        note += f" Sampling error of the optimum, at 95 %: {listed(errors, most=20)}. A lower --cov narrows it."
    return note


def figure_columns(figures: Sequence[StageFigures], beta_format: str) -> list[Column]:
    return [
        Column("mean β", [each.beta_mean for each in figures], beta_format),
        Column("std of β", [each.beta_std for each in figures], beta_format),
        Column("lowest β", [each.beta_min for each in figures], beta_format),
        Column("highest β", [each.beta_max for each in figures], beta_format),
        Column("penalty", [each.penalty for each in figures], ".4g"),
    ]


def change_columns(parameter: str, figures: Sequence[StageFigures]) -> list[Column]:
    """With the mean itself, where a share alone says too little."""
    change = Column(f"change in {parameter}", [each.design_parameter_change for each in figures], "+.1%")
    if any(each.design_parameter_near_zero for each in figures):
        return [change, mean_size_column(parameter, figures)]
    return [change]


def mean_size_column(parameter: str, figures: Sequence[StageFigures]) -> Column:
    return Column(f"mean {parameter}", [each.design_parameter_mean for each in figures], ".4g")


def change_note(parameter: str, figures: Sequence[StageFigures]) -> str:
    if not any(each.design_parameter_near_zero for each in figures):
        return ""
    return (
        f"Where today's {parameter} comes near 0 or changes sign, the change is that of its mean over the mean of "
        f"|{parameter}|, and is left out if that is near 0 too."
    )


def sections(result: TaskResult) -> Iterator[Section]:
    """None unless factors were calibrated."""
    if result.calibration is None or result.calibration.summary.optimum is None:
        return
    summary = result.calibration.summary
    axes = {axis: cases for axis, cases in summary.by_case.items() if len(cases) <= MOST_CASES}
    yield Section("By case", [_by_case(result, summary, axis, cases) for axis, cases in axes.items()])
    if len(summary.rules) > 1:
        columns = [
            Column("", list(range(1, len(summary.rules) + 1)), "d"),
            Column("rule", summary.rules),
            *(Column(_HEADERS[stage], figures.rule_shares, ".0%") for stage, figures in summary.stages().items()),
        ]
        yield Section("Which rule governs", [Table(columns, note="The share of the situations, by weight.")])


def _by_case(result: TaskResult, summary: CalibrationSummary, axis: str, cases: Sequence[CaseFigures]) -> Table:
    last = _HEADERS[summary.last_stage]
    recommended = [case.stages()[summary.last_stage] for case in cases]
    columns = [
        Column(axis, [label(case.case) for case in cases]),
        Column("weight", [case.weight for case in cases], ".3f"),
        Column("mean β today", [case.before.beta_mean for case in cases], ".3f"),
        Column(f"mean β {last}", [each.beta_mean for each in recommended], ".3f"),
        Column("lowest β today", [case.before.beta_min for case in cases], ".3f"),
        Column(f"lowest β {last}", [each.beta_min for each in recommended], ".3f"),
        *change_columns(str(result.model.parameter), recommended),
    ]
    if len(summary.rules) > 1:
        columns.append(Column("rules", [_governing_rules(each) for each in recommended]))
    return Table(columns, note=change_note(str(result.model.parameter), recommended), name=f"By {axis}")


def _decimals(step: float | None) -> int:
    if not step:
        return 3
    decimals_of_step = f"{step:.6f}".rstrip("0").partition(".")[2]
    return max(len(decimals_of_step), 2)


def _governing_rules(figures: StageFigures) -> str:
    return ", ".join(str(number) for number, share in enumerate(figures.rule_shares, 1) if share)


def _objective_note(result: TaskResult, summary: CalibrationSummary) -> str:
    target = "each row's own β_t" if summary.target_beta is None else f"β_t = {summary.target_beta:.4g}"
    present = " (today's mean)" if result.model.sections.calibration.target else ""
    floor = "" if summary.floor is None else f", and no β under {summary.floor:g}"
    return (
        f"The penalty is {summary.penalty_formula} over {count_of(result.summary.situations, 'situation')}, "
        f"with {target}{present}{floor}."
    )
