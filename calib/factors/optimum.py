"""The factors with the least penalty.

Each round minimises the penalty that the last evaluation predicts and evaluates the portfolio again there, until
the factors stay put. Rules that take turns to govern put kinks and further minima in the penalty, so a multistart
search on the prediction follows.
"""

from dataclasses import dataclass

import numpy as np

from calib.arrays import BoolArray, FloatArray, floats
from calib.factors.evaluation import CalibrationProblem, PortfolioEvaluation
from calib.factors.objective import Bounds, Objective
from calib.factors.predicted_optimum import is_clearly_better, minimise_prediction
from calib.progress import track

_MAX_ROUNDS = 40
_TOLERANCE = 1e-6
"""On the move of a round, relative to the scale of each factor."""
_TOLERANCE_WITH_DIFFERENCES = 5e-5
"""Where the slopes of β are finite differences: for a Python model, or any method but FORM."""
_UNDAMPED_ROUNDS = 3
_SLOW_CONTRACTION = 0.7
"""After the undamped rounds, a move that turns back and is still this share of the last is an oscillation."""

_MAX_RESTARTS = 3
_RESTART_GAIN = 1e-7
"""The share of the penalty that another start must promise to save."""
_MIN_DRAWS_PER_FACTOR = 32
_MAX_DRAWS_PER_FACTOR = 1024
_DRAWN_ROWS = 2**17
"""Between those limits, as many random sets are drawn as make this many predicted rows."""
_NEARBY_DISTANCES = (0.01, 0.03, 0.1, 0.2)
"""The standard deviations of starts around the optimum, relative to the scale of each factor."""


@dataclass(frozen=True, eq=False)
class Optimum:
    evaluation: PortfolioEvaluation
    converged: bool
    blocked: PortfolioEvaluation | None = None
    """An evaluation with rows that have no answer, if such rows stopped the search."""


def optimise(start: PortfolioEvaluation, objective: Objective) -> Optimum:
    best = descend(start, objective, np.clip(start.factors, objective.lower, objective.upper))
    if not has_kinks(start) and objective.rank(best.evaluation.beta).shortfall == 0:
        return best
    for _ in range(_MAX_RESTARTS):
        promising = _multistart(best.evaluation, objective)
        if promising is None:
            break
        other = descend(best.evaluation, objective, promising)
        if objective.rank(other.evaluation.beta) >= objective.rank(best.evaluation.beta):
            break
        best = other
    return best


def descend(
    evaluation: PortfolioEvaluation, objective: Objective, start: FloatArray, free: BoolArray | None = None
) -> Optimum:
    """The nearest minimum of the true penalty, moving only the ``free`` factors.

    The trust region is unlimited until a move oscillates, or changes which rows have a β.
    """
    tolerance = _tolerance(evaluation.problem)
    scale = objective.scale
    trust_radius, blocked = np.inf, None
    previous_move, previous_step = np.inf, np.zeros(start.size)
    for number in track("Calibration", range(_MAX_ROUNDS)):
        region = _trust_region(objective, start, trust_radius, free)
        factors = minimise_prediction(evaluation, objective, start, region)
        step = factors - evaluation.factors
        move = float(np.max(np.abs(step) / scale))
        if move == 0:
            return Optimum(evaluation, converged=True)
        trial = evaluation.problem.evaluate(factors, evaluation)
        if trial.lacks_beta.any() or (np.isfinite(trial.beta) != objective.can_fail).any():
            blocked = trial
            trust_radius = min(move, trust_radius) / 2
        elif move < tolerance and move < trust_radius / 2:
            return Optimum(trial, converged=True)
        else:
            oscillates = move > _SLOW_CONTRACTION * previous_move and np.dot(step, previous_step) < 0
            if oscillates and number >= _UNDAMPED_ROUNDS:
                trust_radius = move / 2
            evaluation, start = trial, factors
            previous_move, previous_step = move, step
        if trust_radius < tolerance:
            return Optimum(evaluation, converged=blocked is None, blocked=blocked)
    return Optimum(evaluation, converged=False, blocked=blocked)


def has_kinks(evaluation: PortfolioEvaluation) -> bool:
    """Whether rules, branches of a rule or load cases can take turns to govern."""
    model, problem = evaluation.batch.model, evaluation.problem
    names = (*problem.factor_names, model.design.parameter)
    has_branches = any(model.compiler.pieces(rule.margin, names) for rule in model.rules)
    return len(model.rules) > 1 or has_branches or len(problem.cases) > len(problem.case_slices)


def _tolerance(problem: CalibrationProblem) -> float:
    exact_slopes = problem.settings.method == "form" and all(case.call_log is None for case in problem.cases)
    return _TOLERANCE if exact_slopes else _TOLERANCE_WITH_DIFFERENCES


def _trust_region(objective: Objective, centre: FloatArray, radius: float, free: BoolArray | None) -> Bounds:
    room = radius * objective.scale
    if free is not None:
        room = np.where(free, room, 0)
    return Bounds(np.maximum(objective.lower, centre - room), np.minimum(objective.upper, centre + room))


def _multistart(evaluation: PortfolioEvaluation, objective: Objective) -> FloatArray | None:
    """Factors that the evaluation predicts to be better than its own, if any start leads to such."""
    starts = track("Other starts", _starts(evaluation, objective))
    minima = floats([minimise_prediction(evaluation, objective, start, objective.bounds) for start in starts])
    ranks = [objective.rank(beta) for beta in evaluation.predict(minima)]
    best = min(ranks)
    if is_clearly_better(best, objective.rank(evaluation.beta), objective, gain=_RESTART_GAIN):
        return floats(minima[ranks.index(best)])
    return None


def _starts(evaluation: PortfolioEvaluation, objective: Objective) -> list[FloatArray]:
    """The best of many random sets, a few of them unselected, some near the optimum, and one factor at an end."""
    generator, factors = np.random.default_rng(0), evaluation.factors
    count = factors.size
    room = np.maximum(objective.scale, 1)  # A ψ₀ that is small today may be best anywhere up to 1.
    lower = np.maximum(objective.lower, np.minimum(objective.today, factors) - room)
    upper = np.minimum(objective.upper, np.maximum(objective.today, factors) + room)

    affordable = min(_MAX_DRAWS_PER_FACTOR * count, _DRAWN_ROWS // evaluation.beta.size)
    drawn = generator.uniform(lower, upper, (max(_MIN_DRAWS_PER_FACTOR * count, affordable), count))
    order = np.argsort(objective.value(evaluation.predict(drawn)))
    best_drawn = drawn[order[: 2 + 2 * count]]

    stds = np.repeat(_NEARBY_DISTANCES, count)[:, None] * objective.scale
    nearby = np.clip(factors + stds * generator.standard_normal(stds.shape), objective.lower, objective.upper)

    # A rule that governs nowhere has no slope to follow. One factor at an end of its range may bring it in.
    extremes = [np.where(alone, end, factors) for alone in np.eye(count, dtype=bool) for end in (lower, upper)]
    return [*best_drawn, *drawn[:count], *nearby, *extremes]
