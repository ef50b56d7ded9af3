"""The best factors on the grid of their steps. Rounding each on its own often misses it.

Grid points are ranked by the penalty that the sweep at the optimum predicts: all of them if they are few,
and else ever more of those nearest the optimum, measured by how much they change β. Where rules take
turns to govern, a point far away may be better still, so the whole grid is sifted as well. The best are then
swept in turn, until the prediction, less its error so far, cannot beat the best true penalty.
"""

import numpy as np

from calib.arrays import FloatArray, floats
from calib.factors.evaluation import PortfolioEvaluation
from calib.factors.objective import Objective
from calib.factors.optimum import descend, has_kinks, minimise_prediction
from calib.progress import track

_EXHAUSTIVE = 200_000
"""The most predicted rows for which the whole grid is tried."""
_MOST_CANDIDATES = 8192
_MOST_SWEEPS = 60
_MOST_SIFTED = 2**19
"""The most grid points that are sifted, and the most predicted rows in each pass."""


@np.errstate(over="ignore")
def grid_limits(objective: Objective) -> tuple[FloatArray, FloatArray]:
    """The first and last multiple of each step within the bounds."""
    return np.ceil(objective.lower / objective.steps - 1e-9), np.floor(objective.upper / objective.steps + 1e-9)


def best_on_grid(optimum: PortfolioEvaluation, objective: Objective) -> PortfolioEvaluation:
    """If no grid point meets the floor, the one that comes nearest."""
    smooth = np.isnan(objective.steps) & (objective.lower < objective.upper)
    candidates, scores, shortfalls = _ranked(optimum, objective)
    best, error = optimum, 0.0
    best_rank = (np.inf, np.inf)
    for tried, place in enumerate(track("Rounding", range(min(len(candidates), _MOST_SWEEPS)))):
        if best_rank[0] == 0 and tried >= 3 and (scores[place] - 3 * error > best_rank[1] or shortfalls[place] > 0):
            break
        sweep = optimum.problem.evaluate(candidates[place], optimum)
        if smooth.any() and not sweep.failed.any():
            sweep = descend(sweep, objective, sweep.factors, smooth).sweep
        if sweep.failed.any():
            return sweep
        shortfall, value = objective.rank(sweep.beta)
        value += float(_tie_break(sweep.factors, objective))
        error = max(error, abs(value - scores[place]))
        if (shortfall, value) < best_rank:
            best, best_rank = sweep, (shortfall, value)
    return best


def _tie_break(factors: FloatArray, objective: Objective) -> FloatArray:
    """Between sets that are equally good, the one nearer today's wins."""
    return floats(1e-8 * objective.unit * ((factors - objective.today) ** 2).sum(axis=-1))


def _ranked(optimum: PortfolioEvaluation, objective: Objective) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Candidates with their predicted penalty and clear shortfall, the most promising first."""
    stepped = ~np.isnan(objective.steps)
    first, last = grid_limits(objective)
    total = float(np.prod((last - first + 1)[stepped]))
    mixed = bool((~stepped & (objective.lower < objective.upper)).any())
    count = int(total) if total * optimum.beta.size <= _EXHAUSTIVE and not mixed else 24
    while True:
        candidates = _nearest(optimum, objective, count)
        if mixed:
            bounds = (
                (np.where(stepped, each, objective.lower), np.where(stepped, each, objective.upper))
                for each in candidates
            )
            candidates = floats(
                [minimise_prediction(optimum, objective, c, *b) for c, b in zip(candidates, bounds, strict=True)]
            )
        scores, shortfall, clear, effects = _judged(optimum, objective, candidates)
        winner = np.lexsort((scores, shortfall))[0]
        enough = shortfall[winner] == 0 and winner < count / 6
        if enough or count >= min(total, 96 if mixed else _MOST_CANDIDATES, 5e7 / optimum.beta.size):
            break
        count *= 4
    if count < total < np.inf and not mixed and has_kinks(optimum):
        ceiling = 1.5 * scores[winner] if shortfall[winner] == 0 else np.inf
        candidates = np.vstack([candidates, _sifted(optimum, objective, ceiling)])
        scores, _, clear, effects = _judged(optimum, objective, candidates)
    order = np.lexsort((scores, clear))
    # Sets that differ only in a factor without effect need one sweep between them.
    order = order[np.sort(np.unique(effects[order], return_index=True)[1])]
    return candidates[order], scores[order], clear[order]


@np.errstate(invalid="ignore")
def _judged(
    optimum: PortfolioEvaluation, objective: Objective, sets: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """The predicted penalty, shortfall and clear shortfall, and a number that sets with the same β share."""
    beta = optimum.predict(sets)
    scores = np.nan_to_num(objective.value(beta), nan=np.inf) + _tie_break(sets, objective)
    change = (beta - optimum.beta)[:, objective.counts]
    # The prediction may err by this much, so a candidate this far under the floor may yet meet it.
    slack = 1e-3 + 0.05 * np.abs(change).max(axis=1) ** 2
    shortfall = np.nan_to_num(objective.shortfall(beta), nan=np.inf)
    effects = np.round(change @ np.random.default_rng(0).standard_normal(change.shape[1]), 11)
    return scores, shortfall, np.maximum(shortfall - np.nan_to_num(slack), 0), effects


@np.errstate(all="ignore")
def _sifted(optimum: PortfolioEvaluation, objective: Objective, ceiling: float) -> FloatArray:
    """Grid points whose penalty may be under a ceiling, judged on ever more situations.

    No loss is negative, so a point is out once its sum so far is over. If too many stay, the worst go too.
    """
    generator, stepped = np.random.default_rng(0), ~np.isnan(objective.steps)
    first, last = grid_limits(objective)
    sizes = np.where(stepped, last - first + 1, 1)
    if sizes.prod() <= _MOST_SIFTED:
        places = floats(np.indices(sizes.astype(int).tolist()).reshape(sizes.size, -1).T)
    else:
        places = np.floor(generator.uniform(0, sizes, (_MOST_SIFTED, sizes.size)))
    sets = np.where(stepped, np.round((first + places) * objective.steps, 12), optimum.factors)
    # A draw in proportion to the weights, without putting back.
    order = np.argsort(generator.exponential(size=optimum.batch.size) / objective.weights.sum(axis=0))
    sums, done = _tie_break(sets, objective), 0
    while done < order.size and len(sets):
        some = order[done : done + max(done, 2)]
        target = objective.target[:, some]
        beta = optimum.predict(sets, some)
        losses = objective.penalty.loss(np.where(objective.counts[:, some], beta, target), target)[0]
        sums, done = sums + (objective.weights[:, some] * losses).sum(axis=(1, 2)), done + some.size
        alive = np.flatnonzero((sums <= ceiling) & (objective.shortfall(beta) < 0.05))
        keep = alive[np.argsort(sums[alive])[: max(_MOST_SIFTED // (done * len(target)), _MOST_SWEEPS)]]
        sets, sums = sets[keep], sums[keep]
    return sets


def _nearest(optimum: PortfolioEvaluation, objective: Objective, count: int) -> FloatArray:
    """Grid points in order of Σ w Δβ², to second order, by a beam search over one factor after another."""
    stepped = ~np.isnan(objective.steps)
    slopes = np.nan_to_num(optimum.predict_with_slopes(optimum.factors)[1]).reshape(stepped.size, -1)
    slopes *= (objective.lower < objective.upper)[:, None]
    metric = (slopes * objective.weights.ravel()) @ slopes.T
    metric += np.diag((1e-5 * np.max(np.diag(metric) * objective.scale**2) + 1e-12) / objective.scale**2)
    order = np.argsort(~stepped, kind="stable")
    # With the inverse's factor, each offset has a best value and a spread, given those before it.
    root = np.linalg.cholesky(np.linalg.inv(metric)[np.ix_(order, order)])
    first, last = grid_limits(objective)
    normal, values = np.zeros((1, 0)), np.zeros((1, 0))
    for place, factor in enumerate(order):
        centre = optimum.factors[factor] + normal @ root[place, :place]
        if stepped[factor]:
            width = int(min(last[factor] - first[factor] + 1, count + 1, 2_000_000 // len(normal)))
            start = np.clip(
                np.round(centre / objective.steps[factor]) - width // 2, first[factor], last[factor] - width + 1
            )
            options = np.round((start[:, None] + np.arange(width)) * objective.steps[factor], 12)
        else:
            options = np.clip(centre, objective.lower[factor], objective.upper[factor])[:, None]
        offsets = (options - centre[:, None]) / root[place, place]
        cost = (normal**2).sum(axis=1)[:, None] + offsets**2
        beam = count if place == order.size - 1 else 4 * count
        parent, option = np.unravel_index(np.argsort(cost, axis=None, kind="stable")[:beam], cost.shape)
        normal = np.column_stack([normal[parent], offsets[parent, option]])
        values = np.column_stack([values[parent], options[parent, option]])
    return values[:, np.argsort(order)]
