"""Systems to first order: each mode is a half-space, Z = direction·u < −β, and the Z are jointly normal.

The failure event is split into disjoint intersections of failed and safe modes. The probability of each
comes from Genz's sequential conditioning on a fixed lattice, with the rarest mode first.
"""

from collections.abc import Mapping
from dataclasses import dataclass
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

Term: TypeAlias = Mapping[str, bool]
"""Whether each of some modes fails."""


class TooManyTerms(ValueError):
    """The system has too many ways to fail."""


@dataclass(frozen=True, eq=False)
class Modes:
    names: tuple[str, ...]
    beta: FloatArray
    """(mode, column)."""
    direction: FloatArray
    """(mode, variable, column); zero for a mode without a design point."""


@np.errstate(all="ignore")
def system_index(system: SystemFunction, modes: Modes) -> FloatArray:
    def log_probability(fails: bool, part: Modes) -> FloatArray:
        terms = track("System", _terms(system, fails))
        return floats(special.logsumexp([_log_intersection(term, part) for term in terms], axis=0))

    beta = beta_of(np.minimum(log_probability(True, modes), 0))
    if (likely := beta < 0).any():  # The digits are then in the probability of the safe side.
        part = Modes(modes.names, modes.beta[:, likely], modes.direction[..., likely])
        beta[likely] = -beta_of(np.minimum(log_probability(False, part), 0))
    return np.where(np.isnan(modes.beta).any(axis=0), np.nan, beta)


@np.errstate(all="ignore")
def system_bounds(system: SystemFunction, modes: Modes) -> tuple[FloatArray, FloatArray]:
    """Bounds on P_f: Ditlevsen's for a series of plain modes, and else those that hold for any dependence."""
    each = [
        system_bounds(member, modes) if isinstance(member, SystemFunction) else (_p(name, modes), _p(name, modes))
        for name, member in system.members.items()
    ]
    lows, highs = floats([low for low, _ in each]), floats([high for _, high in each])
    if not system.series:
        return np.maximum(lows.sum(axis=0) - (len(each) - 1), 0), highs.min(axis=0)
    names = list(system.members)
    if not set(names) <= set(modes.names) or len(names) > 30:
        return lows.max(axis=0), np.minimum(highs.sum(axis=0), 1)
    both = np.zeros((len(names), *lows.shape))
    for i, j in zip(*np.tril_indices(len(names), -1), strict=True):
        both[i, j] = both[j, i] = np.exp(_log_intersection({names[i]: True, names[j]: True}, modes))
    rank = np.argsort(np.argsort(-lows, axis=0, kind="stable"), axis=0)
    earlier = np.where(rank[None] < rank[:, None], both, 0)
    low = np.maximum(lows - earlier.sum(axis=1), 0).sum(axis=0)
    return low, np.minimum((lows - earlier.max(axis=1)).sum(axis=0), 1)


def governing_mode(system: SystemFunction, modes: Modes) -> IntArray:
    """The weakest member of a series and the strongest of a parallel system, down to a plain mode."""
    places = np.array(
        [
            governing_mode(member, modes)
            if isinstance(member, SystemFunction)
            else np.full(modes.beta.shape[1], modes.names.index(name))
            for name, member in system.members.items()
        ]
    )
    betas = np.take_along_axis(modes.beta, places, axis=0)
    return np.asarray(places[(betas if system.series else -betas).argmin(axis=0), np.arange(places.shape[1])])


def _p(name: str, modes: Modes) -> FloatArray:
    return floats(special.ndtr(-modes.beta[modes.names.index(name)]))


def _terms(system: SystemFunction, fails: bool) -> list[Term]:
    """Disjoint terms whose union is the event that the system fails, or that it does not."""

    def of(name: str, state: bool) -> list[Term]:
        member = system.members[name]
        return _terms(member, state) if isinstance(member, SystemFunction) else [{name: state}]

    def joined(left: list[Term], right: list[Term]) -> list[Term]:
        if len(left) * len(right) > MAX_TERMS:
            raise TooManyTerms
        return [{**a, **b} for a in left for b in right if all(a.get(name, b[name]) == b[name] for name in b)]

    so_far: list[Term] = [{}]
    terms: list[Term] = []
    names = list(system.members)
    if system.series != fails:  # Every member must be so.
        for name in names:
            so_far = joined(so_far, of(name, fails))
        return so_far
    for name in names:  # The first member that is so.
        terms += joined(so_far, of(name, fails))
        so_far = joined(so_far, of(name, not fails)) if name != names[-1] else []
    return terms


def _log_intersection(term: Term, modes: Modes) -> FloatArray:
    places = [modes.names.index(name) for name in term]
    signs = np.where(list(term.values()), 1.0, -1.0)[:, None]
    limits, directions = (
        np.nan_to_num(-signs * modes.beta[places]),
        signs[..., None] * modes.direction[places],
    )
    count = len(places)
    if count == 1:
        return floats(special.log_ndtr(limits[0]))
    lattice = _lattice(count - 1)
    result = np.empty(limits.shape[1])
    for block in blocks(result.size, 2**18 // lattice.size):
        order = np.argsort(limits[:, block], axis=0, kind="stable")
        limit = np.take_along_axis(limits[:, block], order, axis=0)
        rows = np.take_along_axis(directions[..., block], order[:, None], axis=0).transpose(2, 0, 1)
        correlation = rows @ rows.swapaxes(1, 2)
        correlation[:, range(count), range(count)] = 1 + 1e-10  # Modes may outnumber the variables.
        root = np.linalg.cholesky(correlation)
        z = np.zeros((len(root), count, lattice.shape[1]))
        total = np.zeros((len(root), lattice.shape[1]))
        for i in range(count):
            shift = (root[:, i : i + 1, :i] @ z[:, :i])[:, 0]
            log_p = special.log_ndtr((limit[i, :, None] - shift) / root[:, i, i, None])
            total += log_p
            if i < count - 1:
                # Squared lattice points reach deep into the tail, where a later mode may put all the mass.
                z[:, i] = special.ndtri_exp(log_p + (2 if i == 0 else 1) * np.log(lattice[i]))
        result[block] = special.logsumexp(total, axis=1, b=lattice[0] / lattice[0].sum())
    return result


def _lattice(dimension: int) -> FloatArray:
    """Points that fill the open unit cube evenly: midpoints on the first axis, then multiples of √prime."""
    count = 256 if dimension == 1 else 4096
    primes = [n for n in range(2, 8 * dimension + 8) if all(n % k for k in range(2, n))][: dimension - 1]
    steps = np.arange(count) + 0.5
    return np.vstack([steps / count, np.abs(2 * (np.sqrt(floats(primes))[:, None] * steps % 1) - 1)])
