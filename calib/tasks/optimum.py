"""Which target do costs and life safety ask for?"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

import targets
from calib.api.added_findings import with_findings
from calib.api.study import Study, model_of
from calib.api.table_result import TableResult
from calib.arrays import broadcast, floats, pick
from calib.errors import StudyError, located
from calib.existing.predictive import VariableUpdate, with_test_results
from calib.findings import Code, Finding
from calib.present.cost_optimum import document
from calib.reliability.methods import find_method
from calib.reliability.settings import Settings
from calib.results.acceptance import Acceptance, acceptance_notes
from calib.results.cost_optimum import CostOptimum, OptimumRow
from calib.row_warnings import restricted_to
from calib.study.batch import Batch
from calib.study.load_cases import LoadCase, load_cases, runs_python
from calib.study.model import TIME, Model
from calib.tasks.design import evidence_fault
from calib.tasks.optimum_curve import ReliabilityCurve, curve_of, lower_end
from calib.tasks.optimum_evidence import EvidenceModel, SampledCurve
from calib.tasks.optimum_requirements import CostProblem, Structure, governing_target
from calib.tasks.steps.call_limit import needing_every_call
from calib.tasks.steps.options import settings_for
from calib.tasks.steps.review import slips_at_size
from calib.tasks.steps.unused_options import unused_option
from calib.tasks.steps.unused_values import unused_values
from calib.tasks.steps.updating import check_assessable
from calib.tasks.target_tables import target_errors

_TITLE = "Target from first principles"
_MOST_SITUATIONS = 100
_MOST_CORRECTIONS = 4
"""Of a sampled curve, each by a run at its optimum."""


def optimum(
    study: Study | None = None,
    *,
    safety_cost: float,
    failure_cost: float,
    model: str = "plain",
    fixed_cost: float = 1.0,
    period: float | None = None,
    discount_rate: float | None = None,
    upgrade_cost: float | None = None,
    present: float | None = None,
    lethality: float | None = None,
    fatalities: float | None = None,
    willingness_to_pay: float | None = None,
    log_rule: bool = False,
    method: str | None = None,
) -> TableResult[CostOptimum]:
    """The β of least total cost, the floors for life safety, and which of them governs.

    The curve β(p) is that of the study's design parameter, or of lognormal R and S without a study. All costs are
    in one unit. With ``upgrade_cost`` the structure exists, and the result says whether to accept or upgrade it.
    β is given the study's evidence, which stays with the structure as built.

    >>> import calib
    >>> result = calib.optimum(model="rackwitz", safety_cost=0.005, failure_cost=2.5)
    >>> round(result.results[0].beta, 2)
    3.94
    """
    problem = CostProblem(
        cost_model=model,
        safety_cost=safety_cost,
        failure_cost=failure_cost,
        fixed_cost=fixed_cost,
        discount_rate=discount_rate,
        upgrade_cost=upgrade_cost,
        lethality=lethality,
        fatalities=fatalities,
        willingness_to_pay=willingness_to_pay,
        log_rule=log_rule,
    )
    unused = []
    if present is not None and upgrade_cost is None:
        unused.append(unused_option("present", "the structure is new without --upgrade-cost."))
    if method is not None and study is None:
        unused.append(unused_option("method", "the curve of β is exact without a study."))
    with target_errors("optimum"):
        if study is None:
            return with_findings(TableResult("optimum", _without_study(problem, period, present), document), unused)
        content = _on_study(study, problem, method=method, period=period, present=present)
    unused += unused_values(model_of(study), "optimum")
    return with_findings(TableResult("optimum", content, document, model_of(study).files), unused)


def _without_study(problem: CostProblem, period: float | None, present: float | None) -> CostOptimum:
    structure = Structure(situation={}, curve=ReliabilityCurve(), period=period, as_built=present)
    row = governing_target(problem, structure)
    return CostOptimum(title=_TITLE, parameter="mean R / mean S", results=(row,), findings=row.findings)


def _on_study(
    study: Study, problem: CostProblem, *, method: str | None, period: float | None, present: float | None
) -> CostOptimum:
    model = model_of(study)
    parameter = _design_parameter(model)
    if present is not None and problem.upgrade_cost is not None and model.evidence:
        model = model_of(study.with_values({parameter: present}))  # The evidence is on the structure as built.
    model, left_out = _with_usable_evidence(model)
    settings, findings = _settings(model, method)
    _require_affordable_curves(model, settings)
    whole, updates = with_test_results(Batch.whole(model))
    cases = load_cases(whole, [parameter], model.tested_variables)
    evidence = EvidenceModel.of(whole, cases, settings) if _is_sampled(model, settings) else None
    labels, rows, sizes = model.portfolio.labels(), [], []
    for situation in range(whole.size):
        batch = whole.take(np.array([situation]))
        counted = [case for case in cases if case.limit_state.name in model.counted]
        structure = Structure(
            situation={name: values[situation] for name, values in labels.items()},
            period=_reference_period(batch, period),
            as_built=_as_built(batch, parameter) if present is None else present,
            curve=ReliabilityCurve(),
        )
        with needing_every_call(model, cases, "the cost optimum"):
            if evidence is None:
                curve = curve_of(batch, counted, settings)
                row = governing_target(problem, replace(structure, curve=curve))
            else:
                sampled = SampledCurve(evidence, situation)
                sampled.trace(_start(structure, batch, counted), model.design.bounds)
                row, curve = _proved_target(problem, structure, sampled), sampled.curve()
        rows.append(_with_findings(row, _update_findings(updates, batch)))
        sizes.append(np.sqrt(np.prod(curve.p_range or np.nan)))
    findings += [*left_out, *slips_at_size(whole, floats(sizes)), *model.warnings, *_distinct_findings(rows)]
    acceptance = Acceptance.of(model)
    return CostOptimum(
        title=f"{_TITLE}: {study.title}".rstrip(": "),
        parameter=parameter,
        method=settings.method,
        results=tuple(replace(row, findings=acceptance.remaining(row.findings)) for row in rows),
        findings=acceptance.remaining(findings),
        notes=(*_notes(model, settings), *acceptance_notes(model, acceptance.accepted(findings))),
    )


def _with_usable_evidence(model: Model) -> tuple[Model, list[Finding]]:
    """Without all of its evidence if some cannot be carried over to another size, since a part could mislead."""
    findings = [
        Finding(Code.UNUSED_EVIDENCE, entry.place, located("", entry.place, f"no evidence is used, because {fault}"))
        for entry in model.evidence
        if (fault := evidence_fault(model, entry))
    ]
    return replace(model, evidence=()) if findings else model, findings


def _follows_events(model: Model) -> bool:
    """Under [time], a g without t and without evidence has its β over the reference period from any method."""
    changes_with_time = any(TIME in state.symbols for state in model.limit_states.values())
    return model.has_events and (bool(model.evidence) or changes_with_time)


def _is_sampled(model: Model, settings: Settings) -> bool:
    return (_follows_events(model) or bool(model.evidence)) and find_method(settings.method).conditions_on_evidence


def _settings(model: Model, method: str | None) -> tuple[Settings, list[Finding]]:
    """With evidence, β is sampled as in `assess`. Test results alone leave the choice of another method."""
    has_python = any(map(runs_python, model.limit_states.values()))
    samples_by_default = _follows_events(model) or (bool(model.evidence) and not has_python)
    settings = settings_for(model, {"method": method}, method="auto" if samples_by_default else "form")
    findings = []
    if _follows_events(model) and not _is_sampled(model, settings):
        if method is not None:
            findings.append(unused_option("method", f"{method} cannot condition on events or follow time."))
        settings = replace(settings, method="auto")
    if _follows_events(model) and model.horizon is not None:
        check_assessable(model, replace(settings, sensitivities=False))
    return settings, findings


def _start(structure: Structure, batch: Batch, cases: Sequence[LoadCase]) -> float:
    """The size from which to follow a sampled curve. A parameter that lowers β is refused on the way."""
    low = lower_end(batch, cases)
    return structure.as_built if structure.as_built is not None and structure.as_built > 0 else low


def _proved_target(problem: CostProblem, structure: Structure, sampled: SampledCurve) -> OptimumRow:
    for _ in range(_MOST_CORRECTIONS):
        row = governing_target(problem, replace(structure, curve=sampled.curve()))
        cheapest = row.requirements[0]
        assert isinstance(cheapest, targets.Optimum)
        size = cheapest.p
        if sampled.bears_out(size, cheapest.beta):
            return _with_findings(row, sampled.findings(size))
    text = "a run of its own at the optimum does not give the β of the curve: check that size with `calib design`"
    return _with_findings(row, [Finding(Code.DOUBTFUL_COST_OPTIMUM, "", text), *sampled.findings(size)])


def _with_findings(row: OptimumRow, findings: Iterable[Finding]) -> OptimumRow:
    return replace(row, findings=tuple(dict.fromkeys((*row.findings, *findings))))


def _update_findings(updates: Sequence[VariableUpdate], batch: Batch) -> list[Finding]:
    """On the test results of the batch's one situation."""
    is_this = np.arange(batch.model.portfolio.size) == batch.situations[0]
    warnings = restricted_to((warning for update in updates for warning in update.warnings), is_this)
    return [finding for warning in warnings for finding in warning.findings()]


def _notes(model: Model, settings: Settings) -> Iterator[str]:
    if model.evidence:
        yield f"β is given the evidence, which stays with the structure as built when {model.parameter} changes."
    if _follows_events(model) and model.horizon is not None:
        yield "β is the lowest over the required years, and the risk is that of one reference period with this β."
    if _is_sampled(model, settings):
        yield f"β is sampled at some values of {model.parameter}, interpolated, and sampled again at the optimum."


def _design_parameter(model: Model) -> str:
    name = model.parameter
    if name is None or not any(name in model.limit_states[state].symbols for state in model.counted):
        raise model.error("design", 'no limit state depends on a design parameter. Add [design] with parameter = "z".')
    return name


def _require_affordable_curves(model: Model, settings: Settings) -> None:
    """Each situation takes hundreds of values of β, and they must lie on a smooth curve."""
    if model.portfolio.size > _MOST_SITUATIONS:
        raise model.error("situations", f"optimum takes up to {_MOST_SITUATIONS}. Choose among them with --set.")
    if find_method(settings.method).is_sampled and not _is_sampled(model, settings):
        raise StudyError(
            f"option, method: {settings.method} is too noisy for a cost curve. Use form, sorm or integration."
        )


def _reference_period(batch: Batch, given: float | None) -> float | None:
    """That of the limit states in the batch's one situation, else the given one."""
    model = batch.model
    limit_states = [model.limit_states[name] for name in model.counted]
    periods = np.unique([pick(state.target.period, batch.situations).item() for state in limit_states])
    of_study = None if np.isnan(periods[0]) else float(periods[0])
    if of_study is None and _follows_events(model):
        of_study = model.horizon
    if periods.size > 1 or (of_study and given and of_study != given):
        raise model.error("target", "the limit states and the option `period` must share one period. Make them agree.")
    return of_study or given


def _as_built(batch: Batch, parameter: str) -> float | None:
    value = broadcast(batch.inputs[parameter], 1)[0]
    return None if np.isnan(value) else float(value)


def _distinct_findings(rows: Iterable[OptimumRow]) -> list[Finding]:
    return list(dict.fromkeys(finding for row in rows for finding in row.findings))
