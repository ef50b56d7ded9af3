"""Which target do costs and life safety ask for?"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from calib.api.added_findings import with_findings
from calib.api.study import Study, model_of
from calib.api.table_result import TableResult
from calib.arrays import broadcast, floats, pick
from calib.errors import StudyError
from calib.findings import Finding
from calib.present.cost_optimum import document
from calib.reliability.methods import find_method
from calib.reliability.settings import Settings
from calib.results.acceptance import Acceptance, acceptance_notes
from calib.results.cost_optimum import CostOptimum, OptimumRow
from calib.study.batch import Batch
from calib.study.load_cases import counted_load_cases
from calib.study.model import Model
from calib.tasks.optimum_curve import ReliabilityCurve, curve_of
from calib.tasks.optimum_requirements import CostProblem, Structure, governing_target
from calib.tasks.steps.call_limit import needing_every_call
from calib.tasks.steps.options import settings_for
from calib.tasks.steps.review import slips_at_size
from calib.tasks.steps.solving import require_timeless, unused_evidence
from calib.tasks.steps.unused_options import unused_option
from calib.tasks.steps.unused_values import unused_values
from calib.tasks.target_tables import target_errors

_TITLE = "Target from first principles"
_MOST_SITUATIONS = 100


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
    settings = settings_for(model, {"method": method})
    require_timeless(model, "optimum")
    parameter = _design_parameter(model)
    _require_affordable_curves(model, settings)
    whole, labels = Batch.whole(model), model.portfolio.labels()
    rows, sizes = [], []
    for situation in range(whole.size):
        batch = whole.take(np.array([situation]))
        cases = counted_load_cases(batch)
        with needing_every_call(model, cases, "the cost optimum"):
            structure = Structure(
                situation={name: values[situation] for name, values in labels.items()},
                period=_reference_period(batch, period),
                as_built=_as_built(batch, parameter) if present is None else present,
                curve=curve_of(batch, cases, settings),
            )
            rows.append(governing_target(problem, structure))
        sizes.append(np.sqrt(np.prod(structure.curve.p_range or np.nan)))
    slips = slips_at_size(whole, floats(sizes))
    findings = (*slips, *model.warnings, *unused_evidence(model, "optimum"), *_distinct_findings(rows))
    acceptance = Acceptance.of(model)
    return CostOptimum(
        title=f"{_TITLE}: {study.title}".rstrip(": "),
        parameter=parameter,
        method=settings.method,
        results=tuple(replace(row, findings=acceptance.remaining(row.findings)) for row in rows),
        findings=acceptance.remaining(findings),
        notes=tuple(acceptance_notes(model, acceptance.accepted(findings))),
    )


def _design_parameter(model: Model) -> str:
    name = model.parameter
    if name is None or not any(name in model.limit_states[state].symbols for state in model.counted):
        raise model.error("design", 'no limit state depends on a design parameter. Add [design] with parameter = "z".')
    return name


def _require_affordable_curves(model: Model, settings: Settings) -> None:
    """Each situation takes hundreds of values of β, and they must lie on a smooth curve."""
    if model.portfolio.size > _MOST_SITUATIONS:
        raise model.error("situations", f"optimum takes up to {_MOST_SITUATIONS}. Choose among them with --set.")
    if find_method(settings.method).is_sampled:
        raise StudyError(
            f"option, method: {settings.method} is too noisy for a cost curve. Use form, sorm or integration."
        )


def _reference_period(batch: Batch, given: float | None) -> float | None:
    """That of the limit states in the batch's one situation, else the given one."""
    model = batch.model
    limit_states = [model.limit_states[name] for name in model.counted]
    periods = np.unique([pick(state.target.period, batch.situations).item() for state in limit_states])
    of_study = None if np.isnan(periods[0]) else float(periods[0])
    if periods.size > 1 or (of_study and given and of_study != given):
        raise model.error("target", "the limit states and the option `period` must share one period. Make them agree.")
    return of_study or given


def _as_built(batch: Batch, parameter: str) -> float | None:
    value = broadcast(batch.inputs[parameter], 1)[0]
    return None if np.isnan(value) else float(value)


def _distinct_findings(rows: Iterable[OptimumRow]) -> list[Finding]:
    return list(dict.fromkeys(finding for row in rows for finding in row.findings))
