"""Figures for a whole result. Each situation and limit state counts once, with its lowest β over the leading loads."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from calib.arrays import FloatArray
from calib.reliability.status import NOT_CONVERGED
from calib.results.ranking import governing
from calib.results.record import Record
from calib.results.solved_case import SolvedCase, betas_and_targets_by_row, counted_betas, counted_groups
from calib.results.table import RowTable
from calib.results.verdicts import BELOW, MEETS, UNCLEAR

_TIE_DECIMALS = 5
"""The rows of a design differ in margin by the solver's tolerance alone."""


class Summary(Record):
    """A row that never fails is left out of the figures of β. One without a finite β leaves no mean or minimum."""

    beta_mean: float | None
    """By the weights of the situations."""
    beta_std: float | None
    beta_min: float | None
    beta_max: float | None
    meets: int
    below: int
    unclear: int
    """How many checks have each verdict."""
    situations: int
    rows: int
    no_answer: int
    governing_row: int | None
    """A place in the rows."""
    checked_in_depth: int

    @property
    def judged(self) -> int:
        """How many checks have a verdict."""
        return self.meets + self.below + self.unclear


class BetaStatistics(NamedTuple):
    mean: float
    std: float
    min: float
    max: float


def beta_statistics(beta: FloatArray, weights: FloatArray) -> BetaStatistics:
    """+∞ (never fails) is left out. NaN and −∞ leave no mean, standard deviation or minimum."""
    finite = np.isfinite(beta)
    values, shares = beta[finite], np.broadcast_to(weights, beta.shape)[finite]
    mean = std = least = most = np.nan
    if values.size:
        most = float(values.max())
    if values.size and (beta > -np.inf).all():
        least = float(values.min())
        if shares.any():
            mean = float(values @ shares / shares.sum())
            std = float(np.sqrt((values - mean) ** 2 @ shares / shares.sum()))
    return BetaStatistics(mean, std, least, most)


def summarise(cases: Sequence[SolvedCase], rows: RowTable) -> Summary:
    portfolio = cases[0].batch.model.portfolio
    beta = beta_statistics(counted_betas(cases), portfolio.weights)
    verdicts = rows.of_each_row(lambda case: case.verdict.codes).reshape(-1, len(cases))
    worst = np.array([verdicts[:, group].max(axis=1) for group in counted_groups(cases)])
    return Summary(
        beta_mean=beta.mean,
        beta_std=beta.std,
        beta_min=beta.min,
        beta_max=beta.max,
        meets=int(np.count_nonzero(worst == MEETS)),
        below=int(np.count_nonzero(worst == BELOW)),
        unclear=int(np.count_nonzero(worst == UNCLEAR)),
        situations=portfolio.size,
        rows=len(rows),
        no_answer=sum(int(np.count_nonzero(each.answer.status == NOT_CONVERGED)) for each in cases),
        governing_row=_governing_row(cases, rows),
        checked_in_depth=sum(each.answer.check.sampled for each in cases if each.answer.check),
    )


def _governing_row(cases: Sequence[SolvedCase], rows: RowTable) -> int | None:
    """Of the rows that govern their situation, the one with the least margin, or else the lowest β."""
    beta, target = betas_and_targets_by_row(cases)
    candidates = np.flatnonzero(rows.of_each_row(lambda case: case.governing) & ~np.isnan(beta))
    if not candidates.size:
        return None
    return int(candidates[governing(beta[candidates], target[candidates], _TIE_DECIMALS)])
