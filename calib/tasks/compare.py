"""Several calibrations side by side: other rules or factors, or other values of one assumption."""

from collections.abc import Iterable, Mapping
from typing import Any, Unpack

from calib.api.report import TableResult
from calib.api.study import Study, alternative, model_of
from calib.errors import StudyError
from calib.factors.calibration import current_code
from calib.factors.rules import rule_symbols
from calib.present import compare as present
from calib.present.rows import first_warnings
from calib.progress import track
from calib.results.calibration import calibration_table
from calib.tasks.analyze import analyze
from calib.tasks.calibrate import calibrated, calibration_problem
from calib.tasks.options import Options, settings_for, shared


@shared
def compare(
    study: Study, alternatives: Mapping[str, Mapping[str, Any]] | None = None, **options: Unpack[Options]
) -> TableResult:
    """The study's own rules and factors beside its [alternatives], or beside those given, on one portfolio.

    Each alternative has other `rules`, other `factors`, or both. One with free factors is also calibrated.

    >>> import calib
    >>> result = calib.compare(calib.example("eurocode-6-10ab"), verify="off")
    >>> [row["name"] for row in result["results"]]
    ['study', '6.10', 'one factor for each load']
    """
    model = model_of(study)
    others = model.sections.alternatives if alternatives is None else alternatives
    if not others:
        raise model.error(
            "alternatives", "there is nothing to compare. Add [alternatives.NAME] with `rules` or `factors`."
        )
    studies = [("study", study), *((name, alternative(study, name, changes)) for name, changes in others.items())]
    rows = [{"name": name, **_figures(each, options)} for name, each in track("Alternatives", studies)]
    return TableResult("compare", _data(study, rows, "name"), present.comparison, model.files)


@shared
def sweep(study: Study, name: str, values: Iterable[object], **options: Unpack[Options]) -> TableResult:
    """Calibrate once for each value of one assumption. ``name`` is as for ``Study.with_values``.

    >>> import calib
    >>> result = calib.sweep(calib.example("eurocode"), "target.beta", [3.3, 3.8], verify="off")
    >>> [row["factors"]["gamma_Q"]["rounded"] for row in result["results"]]
    [1.45, 1.75]
    """
    studies = [(value, study.with_values({name: value})) for value in values]
    if not studies:
        raise StudyError(f"sweep, {name}: there are no values. Give one or more.")
    rows = [{"value": _plain(value), **_figures(each, options)} for value, each in track("Sweep", studies)]
    return TableResult("sweep", {"varied": name, **_data(study, rows, "value")}, present.sweep, model_of(study).files)


def _plain(value: Any) -> Any:
    try:
        return float(value)
    except ValueError:
        return value


def _figures(study: Study, options: Options) -> dict[str, Any]:
    model = model_of(study)
    used = rule_symbols(model).union(*(state.symbols for state in model.limit_states.values()))
    free = tuple(name for name in model.factors if name in used and not model.portfolio.setters(name))
    code = calibration_problem(model, settings_for(model, options), free)
    result = calibrated(code) if free else analyze(study, **options)
    figures = dict(result.calibration) if free else calibration_table(current_code(code))
    plain = (
        name for name in model.sections.factors if name in used & set(model.inputs) and not model.inputs[name].ndim
    )
    fixed = {name: dict.fromkeys(("before", "recommended"), float(model.inputs[name])) for name in plain}
    return {
        "factors": {**fixed, **result.factors},
        "calibration": figures,
        "summary": dict(result.summary),
        "warnings": [*result.warnings, *(each.text for each in first_warnings(result._outcome))],
        "complete": result.complete,
    }


def _data(study: Study, rows: list[dict[str, Any]], key: str) -> dict[str, Any]:
    return {
        "title": study.title,
        "parameter": model_of(study).parameter,
        "warnings": [f"{row[key]}: {warning}" for row in rows for warning in row["warnings"]],
        "complete": all(row["complete"] for row in rows),
        "results": rows,
    }
