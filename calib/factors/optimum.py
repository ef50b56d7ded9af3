"""The factors with the least penalty.

Each round minimises the penalty that the last evaluation predicts and evaluates the portfolio again there, until
the factors stay put. Rules that take turns to govern put kinks and further minima in the penalty, so a multistart
search on the prediction follows.
"""

from dataclasses import dataclass, replace

import numpy as np

from calib.arrays import BoolArray, FloatArray, floats
from calib.factors.evaluation import PortfolioEvaluation
from calib.factors.objective import Bounds, Objective, Rank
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

_PROBE_STEPS = (1e-1, 1e-2, 1e-3)
"""From a point on which SLSQP failed, relative to the scale of each factor."""
_MAX_RANDOM_PROBES = 256
_PROBE_GAIN = 1e-3
_PROBE_MISS = 1e-3
"""A probe disproves an optimum if it saves that share of the penalty, and the penalty of this miss in β too."""


@dataclass(frozen=True, eq=False)
class Optimum:
    evaluation: PortfolioEvaluation
    converged: bool
    blocked: PortfolioEvaluation | None = None
    """An evaluation with rows that have no answer, if such rows stopped the search."""
    failure: str | None = None
    """SLSQP's message, if it failed in the last round and a probe nearby does better."""
    other_minima: tuple[FloatArray, ...] = ()
    """Where the last multistart search ended."""


def optimise(start: PortfolioEvaluation, objective: Objective) -> Optimum:
    best = descend(start, objective, np.clip(start.factors, objective.lower, objective.upper))
    if not has_kinks(start) and objective.rank(best.evaluation.beta).shortfall == 0:
        return best
    for _ in range(_MAX_RESTARTS):
        minima = _multistart(best.evaluation, objective)
        best = replace(best, other_minima=tuple(minima))
        promising = _promising(minima, best.evaluation, objective)
        if promising is None:
            break
        other = descend(best.evaluation, objective, promising)
        if objective.rank(other.evaluation.beta) >= objective.rank(best.evaluation.beta):
            break
        best = replace(other, other_minima=best.other_minima)
    return best


def descend(
    evaluation: PortfolioEvaluation, objective: Objective, start: FloatArray, free: BoolArray | None = None
) -> Optimum:
    """The nearest minimum of the true penalty, moving only the ``free`` factors.

    The trust region is unlimited until a move oscillates, or changes which rows have a β.
    """
    tolerance = _TOLERANCE if evaluation.problem.has_exact_slopes else _TOLERANCE_WITH_DIFFERENCES
    scale = objective.scale
    trust_radius, blocked = np.inf, None
    previous_move, previous_step = np.inf, np.zeros(start.size)
    for number in track("Calibration", range(_MAX_ROUNDS)):
        region = _trust_region(objective, start, trust_radius, free)
        factors, failure = minimise_prediction(evaluation, objective, start, region)
        step = factors - evaluation.factors
        move = float(np.max(np.abs(step) / scale))
        if move == 0:
            return _probed(Optimum(evaluation, converged=True, failure=failure), objective, free)
        trial = evaluation.problem.evaluate(factors, evaluation)
        if trial.lacks_beta.any() or (np.isfinite(trial.beta) != objective.can_fail).any():
            blocked = trial
            trust_radius = min(move, trust_radius) / 2
        elif move < tolerance and move < trust_radius / 2:
            return _probed(Optimum(trial, converged=True, failure=failure), objective, free)
        else:
            oscillates = move > _SLOW_CONTRACTION * previous_move and np.dot(step, previous_step) < 0
            if oscillates and number >= _UNDAMPED_ROUNDS:
                trust_radius = move / 2
            evaluation, start = trial, factors
            previous_move, previous_step = move, step
        if trust_radius < tolerance:
            return _probed(Optimum(evaluation, blocked is None, blocked, failure), objective, free)
    return Optimum(evaluation, converged=False, blocked=blocked)


def has_kinks(evaluation: PortfolioEvaluation) -> bool:
    """Whether rules, branches of a rule or load cases can take turns to govern."""
    model, problem = evaluation.batch.model, evaluation.problem
    names = (*problem.factor_names, model.design.parameter)
    has_branches = any(model.compiler.pieces(rule.margin, names) for rule in model.rules)
    return len(model.rules) > 1 or has_branches or len(problem.cases) > len(problem.case_slices)


def doubt(optimum: Optimum) -> str | None:
    """Why this may be no minimum, to follow "the search". None if nothing says so."""
    if not optimum.converged:
        return "did not settle"
    if optimum.failure is not None:
        return f"stopped short of better factors (SLSQP: {optimum.failure})"
    return None


def _probed(optimum: Optimum, objective: Objective, free: BoolArray | None) -> Optimum:
    """Without SLSQP's failure, if it ended on a minimum all the same."""
    movable = objective.bounds.free if free is None else free
    if optimum.failure is None or _has_better_neighbour(optimum.evaluation, objective, movable):
        return optimum
    return replace(optimum, failure=None)


def _has_better_neighbour(evaluation: PortfolioEvaluation, objective: Objective, free: BoolArray) -> bool:
    """Probes go down the gradient, along each factor and, for the sake of kinks and floors, in random directions."""
    count = free.size
    downhill = -objective.gradient(*evaluation.predict_with_slopes(evaluation.factors)) * objective.scale
    affordable = min(_MAX_RANDOM_PROBES, _DRAWN_ROWS // evaluation.beta.size)
    drawn = np.random.default_rng(0).standard_normal((affordable, count))
    directions = np.vstack([np.nan_to_num(downhill), np.eye(count), -np.eye(count), drawn]) * free
    lengths = np.linalg.norm(directions, axis=1, keepdims=True)
    directions = directions / np.where(lengths > 0, lengths, 1) * objective.scale
    shortfall, penalty = objective.rank(evaluation.beta)
    to_beat = Rank(shortfall, penalty * (1 - _PROBE_GAIN) - objective.unit * _PROBE_MISS**2)
    for step in _PROBE_STEPS:
        probes = np.clip(evaluation.factors + step * directions, objective.lower, objective.upper)
        best = min(map(objective.rank, evaluation.predict(probes)))
        is_better = best.shortfall < shortfall - _PROBE_MISS if shortfall else best < to_beat
        if is_better:
            return True
    return False


def _trust_region(objective: Objective, centre: FloatArray, radius: float, free: BoolArray | None) -> Bounds:
    room = radius * objective.scale
    if free is not None:
        room = np.where(free, room, 0)
    return Bounds(np.maximum(objective.lower, centre - room), np.minimum(objective.upper, centre + room))


def _multistart(evaluation: PortfolioEvaluation, objective: Objective) -> FloatArray:
    """The predicted minimum that each start leads to, as (start, factor)."""
    starts = track("Other starts", _starts(evaluation, objective))
    return floats([minimise_prediction(evaluation, objective, start, objective.bounds).factors for start in starts])


def _promising(minima: FloatArray, evaluation: PortfolioEvaluation, objective: Objective) -> FloatArray | None:
    """The best of them, if the evaluation predicts it to be better than its own factors."""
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
