"""Which target do costs and life safety ask for?"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

import targets
from calib.api.report import TableResult
from calib.api.study import Study, model_of
from calib.arrays import FloatArray, broadcast, floats, pick
from calib.errors import StudyError
from calib.factors.rules import with_design_parameter
from calib.present.target_tables import optimum as _present
from calib.reliability.methods import find_method
from calib.reliability.settings import Settings
from calib.reliability.solve import solve
from calib.roots import first_roots
from calib.study.batch import Batch
from calib.study.load_cases import counted_load_cases
from calib.study.model import Model
from calib.tasks.options import settings_for
from calib.tasks.solving import require_method, require_timeless, unused_evidence
from calib.tasks.target_tables import target_errors

_MOST_SITUATIONS = 100
_RANGE = (0.0, 7.5)
"""The span of β over which a study's curve is searched."""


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
) -> TableResult:
    """The β of least total cost, the floors for life safety, and which of them governs.

    The curve β(p) is that of the study's design parameter, or of lognormal R and S without a study. All costs are
    in one unit. With ``upgrade_cost`` the structure exists, and the result says whether to accept or upgrade it.

    >>> import calib
    >>> result = calib.optimum(model="rackwitz", safety_cost=0.005, failure_cost=2.5)
    >>> round(result["results"][0]["beta"], 2)
    3.94
    """
    if model.lower() not in ("plain", "rackwitz"):
        raise StudyError(f'optimum, model: "{model}" is unknown. Choose plain or rackwitz.')
    if (fatalities is None) != (willingness_to_pay is None):
        raise StudyError("optimum: the Life Quality Index needs both fatalities and willingness_to_pay. Give both.")
    if not fixed_cost > 0:
        raise StudyError(f"optimum, fixed_cost: {fixed_cost:g} is not positive. Give a value above 0.")
    rates = {} if discount_rate is None else {"discount_rate": discount_rate}

    def judged(curve: dict[str, Any], years: float | None, built: float | None) -> dict[str, Any]:
        if (
            years is None
            and (study or model.lower() == "plain")
            and (lethality or fatalities or log_rule or model.lower() != "plain")
        ):
            raise StudyError("optimum, period: this needs the reference period of β. Give it, in years.")
        costs: targets.PlainCosts | targets.RackwitzCosts
        if model.lower() == "plain":
            costs = targets.PlainCosts(
                safety_cost=safety_cost, failure_cost=failure_cost, fixed_cost=fixed_cost, period=years, **rates
            )
        else:
            years = years or 1
            costs = targets.RackwitzCosts(
                safety_cost=safety_cost / fixed_cost, failure_cost=failure_cost / fixed_cost, period=years, **rates
            )
        floors: list[targets.Requirement] = []
        if lethality is not None:
            floors.append(targets.individual_risk_floor(lethality=lethality, period=years or 1))
        if fatalities is not None and willingness_to_pay is not None:
            k1 = targets.lqi_constant(
                safety_cost=safety_cost, willingness_to_pay=willingness_to_pay, fatalities=fatalities, **rates
            )
            floors.append(targets.lqi_limit(k1, period=years or 1, **curve))
        if log_rule:
            floors.append(targets.log_rule_floor(years or 1))
        decision = None
        if upgrade_cost is None:
            best: targets.Optimum | None = targets.cost_optimum(costs, **curve)
        elif built is None:
            raise StudyError("optimum, present: an upgrade starts from the size as built. Give it.")
        else:
            unit = 1 if model.lower() == "plain" else fixed_cost
            least = max((floor.beta for floor in floors), default=None)
            decision = targets.accept_or_upgrade(
                costs, present=built, upgrade_fixed_cost=upgrade_cost / unit, beta_min=least, **curve
            )
            best = decision.upgrade
        demands = [*([best] if best else []), *floors]
        accepted = decision is not None and decision.action == "accept"
        governing = max(demands, key=lambda each: round(each.beta, 6)) if demands and not accepted else None
        return {
            "beta": governing.beta if governing else decision and decision.present_beta,
            "period": years,
            "governs": governing.basis if governing else "structure as it stands",
            "requirements": [each.to_dict() for each in demands],
            "decision": decision and {key: item for key, item in decision.to_dict().items() if key != "upgrade"},
            "warnings": list(dict.fromkeys(text for each in (*demands, decision) if each for text in each.warnings)),
        }

    with target_errors("optimum"):
        if study is None:
            data: dict[str, Any] = {
                "parameter": "mean R / mean S",
                "results": [{"situation": {}, **judged({}, period, present)}],
            }
        else:
            data = _on_study(model_of(study), method, period, present, judged)
    warnings = [*data.get("warnings", ()), *dict.fromkeys(text for row in data["results"] for text in row["warnings"])]
    title = f"Target from first principles: {study.title if study else ''}".rstrip(": ")
    files = model_of(study).files if study else ()
    return TableResult("optimum", {**data, "title": title, "warnings": warnings}, _present, files)


def _on_study(
    model: Model,
    method: str | None,
    period: float | None,
    built: float | None,
    judged: Callable[[dict[str, Any], float | None, float | None], dict[str, Any]],
) -> dict[str, Any]:
    settings, name = settings_for(model, {"method": method}), model.parameter
    require_timeless(model, "optimum")
    if name is None or not any(name in model.limit_states[state].symbols for state in model.counted):
        raise model.error("design", 'no limit state depends on a design parameter. Add [design] with parameter = "z".')
    if model.portfolio.size > _MOST_SITUATIONS:
        raise model.error("situations", f"optimum takes up to {_MOST_SITUATIONS}. Choose among them with --set.")
    if find_method(settings.method).is_sampled:
        raise StudyError(
            f"option, method: {settings.method} is too noisy for a cost curve. Use form, sorm or integration."
        )
    whole, labels, results = Batch.whole(model), model.portfolio.labels(), []
    for situation in range(whole.size):
        batch = whole.take(np.array([situation]))
        periods = np.unique(
            [pick(model.limit_states[state].target.period, batch.situations).item() for state in model.counted]
        )
        own = None if np.isnan(periods[0]) else float(periods[0])
        if periods.size > 1 or (own and period and own != period):
            raise model.error(
                "target", "the limit states and the option `period` must share one period. Make them agree."
            )
        as_built = broadcast(batch.inputs[name], 1)[0]
        row = judged(
            _curve(batch, settings),
            own or period,
            built if built is not None or np.isnan(as_built) else float(as_built),
        )
        results.append({"situation": {key: values[situation] for key, values in labels.items()}, **row})
    warnings = [each.text for each in (*model.warnings, *unused_evidence(model, "optimum"))]
    return {"parameter": name, "method": settings.method, "warnings": warnings, "results": results}


def _curve(batch: Batch, settings: Settings) -> dict[str, Any]:
    """β of one situation against its design parameter: the lowest over its limit states and leading loads."""
    model = batch.model
    counted = counted_load_cases(batch)
    require_method(batch, counted, settings)

    def beta_of(values: FloatArray, own: Settings = settings) -> FloatArray:
        part = with_design_parameter(batch.take(np.zeros(values.size, dtype=np.intp)), floats(values).ravel())
        betas = [solve(case.problem(part), own, final=False).extended_beta for case in counted]
        return floats(np.clip(np.min(betas, axis=0), -37, 37)).reshape(values.shape)

    def at_median(_: object, values: FloatArray) -> FloatArray:
        part = with_design_parameter(batch.take(np.zeros(values.size, dtype=np.intp)), values)
        return floats(np.min([case.problem(part).at_median() for case in counted], axis=0))

    lower, upper = model.design.bounds
    start, rising = first_roots(at_median, 1, lower, upper)
    if np.isfinite(start[0]) and not rising[0]:
        raise model.error(
            "design.parameter", "β falls as this rises, so it has no cost of safety. Choose a size or a strength."
        )
    low = lower if np.isnan(start[0]) else float(start[0])
    if not low > 0:
        raise model.error("design", "a cost curve needs a positive design parameter. Give `min` above 0.")
    trials = np.minimum(low * 1.15 ** np.arange(1, 100), upper)
    quick = replace(settings, method="form", verify="off")
    high = next(
        (trial for trial in trials if trial == upper or not beta_of(floats([trial]), quick)[0] < _RANGE[1]), trials[-1]
    )
    if not beta_of(floats([high]), quick)[0] > 0:
        raise model.error(
            "limit_states",
            f"β has no value, or stays below 0, as {model.parameter} rises, so there is no cost curve. "
            "See `calib analyze` for the limit state at fault, and check `max` under [design]."
            f"{model.name_situations(np.arange(model.portfolio.size) == batch.situations[0])}",
        )
    return {"beta_of": beta_of, "p_range": (low, float(high))}
