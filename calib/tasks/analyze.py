"""How reliable is it?"""

from typing import Unpack

from calib.api.result import Result
from calib.api.study import Study, model_of
from calib.reliability.settings import Settings
from calib.results.task_result import TaskResult
from calib.study.batch import Batch
from calib.study.load_cases import load_cases
from calib.study.model import Model
from calib.tasks.steps.combination import with_combination
from calib.tasks.steps.options import Options, settings_for, takes_options
from calib.tasks.steps.solving import (
    as_built_or_by_rules,
    require_timeless,
    solve_all,
    undesigned_inputs,
    unused_evidence,
)
from calib.tasks.steps.tabulate import tabulate


@takes_options
def analyze(study: Study, **options: Unpack[Options]) -> Result:
    """β for every situation and limit state, as built or as the code's rules design it.

    >>> import calib
    >>> variables = {"R": calib.Normal(mean=100, std=10), "E": calib.Normal(mean=50, std=10)}
    >>> result = calib.analyze(calib.Study(variables=variables, limit_states={"strength": "R - E"}))
    >>> round(result.beta, 4)
    3.5355
    """
    model = model_of(study)
    return Result(analyzed(model, settings_for(model, options)))


def analyzed(model: Model, settings: Settings) -> TaskResult:
    require_timeless(model, "analyze")
    batch = Batch.whole(model)
    cases = load_cases(batch, undesigned_inputs(model))
    batch, unmet = as_built_or_by_rules(batch, cases)
    solved = with_combination(solve_all(batch, cases, settings, unmet), settings)
    return tabulate("analyze", solved, settings, unused_evidence(model, "analyze"))
