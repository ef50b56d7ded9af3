"""Crude Monte Carlo simulation of a random study, on NumPy and SciPy alone. It shares no code with calib."""

from dataclasses import dataclass, replace

import numpy as np
from properties.random_studies import evaluate
from scipy import optimize, special, stats

SAMPLES = 200_000
SCORES = np.linspace(-6, 6, 1201)
"""The normal scores at which each distribution is tabulated."""


@dataclass(frozen=True)
class Simulated:
    beta: float
    standard_error: float


def simulate(study, *, new_size=None):
    """β over the reference period, given the evidence, which is of the structure as built."""
    generator = np.random.default_rng(1)
    study = _with_test_results(study)
    values = _time_invariant_values(study, generator) | {"z": study.size}
    weights = np.ones(SAMPLES)
    for entry in study.evidence:
        weights *= _likelihood(study, entry, values, generator)
    fails = ~_survives(study, values | {"z": new_size or study.size}, study.period, generator)
    pf = np.average(fails, weights=weights)
    beta = stats.norm.isf(pf)
    error_of_pf = np.linalg.norm(weights * (fails - pf)) / weights.sum()
    return Simulated(beta, error_of_pf / stats.norm.pdf(beta))


def _likelihood(study, entry, values, generator):
    match entry["kind"]:
        case "holds":
            return evaluate(entry["condition"], values)
        case "measured":
            return stats.norm.pdf(entry["value"], evaluate(entry["quantity"], values), entry["error_std"])
        case "service":
            return _survives(study, values, entry["years"], generator)
    raise ValueError(f"no likelihood for {entry}")


def _with_test_results(study):
    """One more value of a lognormal variable of known CoV is lognormal, with 1 + 1/n times the log variance."""
    for entry in study.evidence:
        if entry["kind"] == "samples":
            logs = np.log(entry["values"])
            variance = np.log1p(entry["known_cov"] ** 2) * (1 + 1 / logs.size)
            mean, cov = np.exp(logs.mean() + variance / 2), np.sqrt(np.expm1(variance))
            study = study.with_keys(entry["variable"], mean=mean, cov=cov)
    return replace(study, evidence=tuple(entry for entry in study.evidence if entry["kind"] != "samples"))


def _survives(study, values, years, generator):
    """Through one history of the loads. A load without a pulse keeps its maximum all the time."""
    loads = {name: variable for name, variable in study.variables.items() if variable.period is not None}
    pulses = {name: load.pulse or years for name, load in loads.items()}
    quantiles = {name: _quantiles(load, pulses[name] / load.period) for name, load in loads.items()}
    values, survives = dict(values), np.ones(SAMPLES, dtype=bool)
    for time in np.arange(0, years, min(pulses.values(), default=years)):
        for name, pulse in pulses.items():
            if time % pulse == 0:
                values[name] = np.interp(generator.standard_normal(SAMPLES), SCORES, quantiles[name])
        for mode in study.modes:
            survives &= evaluate(mode.capacity, values) > evaluate(mode.demand, values)
    return survives


def _time_invariant_values(study, generator):
    quantiles = {name: _quantiles(variable) for name, variable in study.variables.items() if variable.period is None}
    names, matrix = list(quantiles), np.eye(len(quantiles))
    for (first, second), rho in study.correlations.items():
        i, j = names.index(first), names.index(second)
        matrix[i, j] = matrix[j, i] = _correlation_of_scores(quantiles[first], quantiles[second], rho)
    scores = np.linalg.cholesky(matrix) @ generator.standard_normal((len(names), SAMPLES))
    return {name: np.interp(row, SCORES, quantiles[name]) for name, row in zip(names, scores, strict=True)}


def _correlation_of_scores(first, second, rho):
    """That which gives the two variables Pearson's ``rho``, by Gauss–Hermite quadrature."""
    nodes, weights = special.roots_hermitenorm(40)
    u, v = (grid.ravel() for grid in np.meshgrid(nodes, nodes))

    def pearson(r):
        pair = np.interp(u, SCORES, first), np.interp(r * u + np.sqrt(1 - r**2) * v, SCORES, second)
        covariance = np.cov(*pair, aweights=np.outer(weights, weights).ravel())
        return covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1])

    return optimize.brentq(lambda r: pearson(r) - rho, -0.95, 0.95)


def _quantiles(variable, repetitions=1):
    """Of the largest of so many values, at SCORES."""
    distribution = _distribution(variable.family, variable.mean, variable.cov)
    kept = 1 if variable.lowest is None else distribution.sf(variable.lowest)
    exceedance = -np.expm1(special.log_ndtr(SCORES) / repetitions)
    return distribution.isf(kept * np.minimum(exceedance, 1 - 1e-15))


def _distribution(family, mean, cov):
    std = mean * cov
    match family:
        case "normal":
            return stats.norm(mean, std)
        case "lognormal":
            return stats.lognorm(np.sqrt(np.log1p(cov**2)), scale=mean / np.sqrt(1 + cov**2))
        case "gumbel":
            scale = std * np.sqrt(6) / np.pi
            return stats.gumbel_r(mean - np.euler_gamma * scale, scale)
        case "gamma":
            return stats.gamma(cov**-2, scale=mean * cov**2)
        case "uniform":
            return stats.uniform(mean - np.sqrt(3) * std, np.sqrt(12) * std)
        case "weibull":
            shape = optimize.brentq(
                lambda k: special.gamma(1 + 2 / k) / special.gamma(1 + 1 / k) ** 2 - 1 - cov**2, 1, 99
            )
            return stats.weibull_min(shape, scale=mean / special.gamma(1 + 1 / shape))
    raise ValueError(f"no distribution for {family}")
