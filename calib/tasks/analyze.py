"""How reliable is it?"""

from typing import Unpack

from calib.api.result import Result
from calib.api.study import Study, model_of
from calib.results.assemble import assemble
from calib.results.outcome import outcome
from calib.study.batch import Batch
from calib.study.load_cases import load_cases
from calib.tasks.options import Options, settings_for, shared
from calib.tasks.solving import as_built_or_by_rules, needs_design, require_timeless, solve_all, unused_evidence


@shared
def analyze(study: Study, **options: Unpack[Options]) -> Result:
    """β for every situation and limit state, as built or as the code's rules design it.

    >>> import calib
    >>> variables = {"R": calib.Normal(mean=100, std=10), "E": calib.Normal(mean=50, std=10)}
    >>> result = calib.analyze(calib.Study(variables=variables, limit_states={"strength": "R - E"}))
    >>> round(result.summary["beta_min"], 4)
    3.5355
    """
    model = model_of(study)
    settings = settings_for(model, options)
    require_timeless(model, "analyze")
    batch = Batch.whole(model)
    found = load_cases(batch, [str(model.parameter)] if needs_design(model) else [])
    batch, unmet = as_built_or_by_rules(batch, found)
    solved = solve_all(batch, found, settings, unmet)
    rows = assemble(solved, settings)
    return Result(outcome("analyze", solved, rows, settings, [each.text for each in unused_evidence(model, "analyze")]))
