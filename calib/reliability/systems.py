"""Systems to first order: each mode is a half-space, Z = direction·u < −β, and the Z are jointly normal.

The failure event is split into disjoint intersections of failed and safe modes. The probability of each
comes from Genz's sequential conditioning on a fixed lattice, with the rarest mode first.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import TypeAlias

import numpy as np
from scipy import special

from calib.arrays import FloatArray, IntArray, blocks, floats
from calib.progress import track
from calib.reliability.estimate import beta_of
from calib.reliability.limit_state_functions import SystemFunction

MAX_TERMS = 2000
CERTAIN = 1e3
"""Stands for the infinite β of a mode that never fails."""

_MOST_MODES_IN_PAIRS = 30
"""Ditlevsen's bounds need the joint probability of every pair of modes, which takes too long for more."""

_POINTS_ON_LINE = 256
_POINTS_IN_CUBE = 4096
"""Of the lattice: for an intersection of two modes, and for one of more."""

_NUMBERS_AT_ONCE = 2**18

_RIDGE = 1e-10
"""Added to the diagonal of a correlation matrix, which is singular if the modes outnumber the variables."""

Term: TypeAlias = Mapping[str, bool]
"""Whether each of some modes fails."""


class TooManyTerms(ValueError):
    """The system has too many ways to fail."""


@dataclass(frozen=True, eq=False)
class Modes:
    names: tuple[str, ...]
    beta: FloatArray
    """(mode, situation)."""
    direction: FloatArray
    """(mode, variable, situation); zero for a mode without a design point."""

    def failure_probability(self, name: str) -> FloatArray:
        return floats(special.ndtr(-self.beta[self.names.index(name)]))


@np.errstate(all="ignore")
def system_index(system: SystemFunction, modes: Modes) -> FloatArray:
    """The β of the system; NaN where a mode has none."""
    beta = beta_of(_log_probability(system, modes, fails=True))
    likely = beta < 0
    if likely.any():  # The digits are then in the probability of the safe side.
        likely_modes = Modes(modes.names, modes.beta[:, likely], modes.direction[..., likely])
        beta[likely] = -beta_of(_log_probability(system, likely_modes, fails=False))
    return np.where(np.isnan(modes.beta).any(axis=0), np.nan, beta)


@np.errstate(all="ignore")
def system_bounds(system: SystemFunction, modes: Modes) -> tuple[FloatArray, FloatArray]:
    """Bounds on P_f: Ditlevsen's for a series of plain modes, and else those that hold for any dependence."""
    names = list(system.members)
    lows, highs = np.empty((2, len(names), modes.beta.shape[1]))
    for place, (name, member) in enumerate(system.members.items()):
        if isinstance(member, SystemFunction):
            lows[place], highs[place] = system_bounds(member, modes)
        else:
            lows[place] = highs[place] = modes.failure_probability(name)
    if not system.series:
        return np.maximum(lows.sum(axis=0) - (len(names) - 1), 0), highs.min(axis=0)
    all_plain = set(names) <= set(modes.names)
    if all_plain and len(names) <= _MOST_MODES_IN_PAIRS:
        return _ditlevsen_bounds(names, lows, modes)
    return lows.max(axis=0), np.minimum(highs.sum(axis=0), 1)


def governing_mode(system: SystemFunction, modes: Modes) -> IntArray:
    """The weakest member of a series and the strongest of a parallel system, down to a plain mode."""
    size = modes.beta.shape[1]
    places = np.empty((len(system.members), size), dtype=np.intp)
    for number, (name, member) in enumerate(system.members.items()):
        if isinstance(member, SystemFunction):
            places[number] = governing_mode(member, modes)
        else:
            places[number] = modes.names.index(name)
    betas = np.take_along_axis(modes.beta, places, axis=0)
    governing = betas.argmin(axis=0) if system.series else betas.argmax(axis=0)
    return np.asarray(places[governing, np.arange(size)])


def _ditlevsen_bounds(names: list[str], pf: FloatArray, modes: Modes) -> tuple[FloatArray, FloatArray]:
    """For the named modes in series, taken in the order of falling ``pf`` (mode, situation)."""
    both_fail = np.zeros((len(names), *pf.shape))
    for i, j in zip(*np.tril_indices(len(names), -1), strict=True):
        both_fail[i, j] = both_fail[j, i] = np.exp(_log_intersection({names[i]: True, names[j]: True}, modes))
    rank = np.argsort(np.argsort(-pf, axis=0, kind="stable"), axis=0)
    with_earlier = np.where(rank[None] < rank[:, None], both_fail, 0)
    low = np.maximum(pf - with_earlier.sum(axis=1), 0).sum(axis=0)
    high = (pf - with_earlier.max(axis=1)).sum(axis=0)
    return low, np.minimum(high, 1)


def _log_probability(system: SystemFunction, modes: Modes, *, fails: bool) -> FloatArray:
    log_terms = [_log_intersection(term, modes) for term in track("System", _terms(system, fails))]
    return np.minimum(floats(special.logsumexp(log_terms, axis=0)), 0)


def _terms(system: SystemFunction, fails: bool) -> list[Term]:
    """Disjoint terms whose union is the event that the system fails, or that it does not."""

    def member_terms(name: str, member_fails: bool) -> list[Term]:
        member = system.members[name]
        return _terms(member, member_fails) if isinstance(member, SystemFunction) else [{name: member_fails}]

    names = list(system.members)
    needs_every_member = system.series != fails
    if needs_every_member:
        all_so_far: list[Term] = [{}]
        for name in names:
            all_so_far = _intersect(all_so_far, member_terms(name, fails))
        return all_so_far
    # One member is enough. The terms are disjoint because each says which member is the first.
    terms: list[Term] = []
    none_so_far: list[Term] = [{}]
    for name in names:
        terms += _intersect(none_so_far, member_terms(name, fails))
        if name != names[-1]:
            none_so_far = _intersect(none_so_far, member_terms(name, not fails))
    return terms


def _intersect(left: list[Term], right: list[Term]) -> list[Term]:
    """The terms of the event that both unions occur."""
    if len(left) * len(right) > MAX_TERMS:
        raise TooManyTerms
    return [{**a, **b} for a, b in product(left, right) if _compatible(a, b)]


def _compatible(a: Term, b: Term) -> bool:
    return all(a.get(name, fails) == fails for name, fails in b.items())


def _log_intersection(term: Term, modes: Modes) -> FloatArray:
    places = [modes.names.index(name) for name in term]
    signs = np.where(list(term.values()), 1.0, -1.0)[:, None]
    limits = np.nan_to_num(-signs * modes.beta[places])
    if len(places) == 1:
        return floats(special.log_ndtr(limits[0]))
    directions = signs[..., None] * modes.direction[places]
    lattice = _lattice(len(places) - 1)
    log_p = np.empty(limits.shape[1])
    for block in blocks(log_p.size, _NUMBERS_AT_ONCE // lattice.size):
        log_p[block] = _genz(limits[:, block], directions[..., block], lattice)
    return log_p


def _genz(limits: FloatArray, directions: FloatArray, lattice: FloatArray) -> FloatArray:
    """ln P(direction·u < limit for every mode), given (mode, situation) and (mode, variable, situation)."""
    count, size = limits.shape
    rarest_first = np.argsort(limits, axis=0, kind="stable")
    limits = np.take_along_axis(limits, rarest_first, axis=0)
    normals = np.take_along_axis(directions, rarest_first[:, None], axis=0).transpose(2, 0, 1)
    correlation = normals @ normals.swapaxes(1, 2)
    correlation[:, range(count), range(count)] = 1 + _RIDGE
    cholesky = np.linalg.cholesky(correlation)
    z = np.zeros((size, count, lattice.shape[1]))
    log_product = np.zeros((size, lattice.shape[1]))
    for i in range(count):
        conditional_mean = (cholesky[:, i : i + 1, :i] @ z[:, :i])[:, 0]
        log_conditional = special.log_ndtr((limits[i, :, None] - conditional_mean) / cholesky[:, i, i, None])
        log_product += log_conditional
        if i < count - 1:
            # Squared lattice points reach deep into the tail, where a later mode may put all the mass.
            power = 2 if i == 0 else 1
            z[:, i] = special.ndtri_exp(log_conditional + power * np.log(lattice[i]))
    weights = lattice[0] / lattice[0].sum()  # In proportion to the derivative of that square.
    return floats(special.logsumexp(log_product, axis=1, b=weights))


def _lattice(dimension: int) -> FloatArray:
    """Points that fill the open unit cube evenly: midpoints on the first axis, then multiples of √prime."""
    count = _POINTS_ON_LINE if dimension == 1 else _POINTS_IN_CUBE
    steps = np.arange(count) + 0.5
    primes = [n for n in range(2, 8 * dimension + 8) if _is_prime(n)][: dimension - 1]
    fractions = np.sqrt(floats(primes))[:, None] * steps % 1
    folded = np.abs(2 * fractions - 1)  # The baker's transformation, which makes the integrand periodic.
    return np.vstack([steps / count, folded])


def _is_prime(n: int) -> bool:
    return all(n % divisor for divisor in range(2, n))
