"""Seeded random studies that mix features, as plain data. Nothing here imports calib.

A study starts as z · R ≥ G + Q, and each feature that is drawn changes it. To add a feature, write a function
of a study and a generator, list it in FEATURES, and teach `typed.py` and `simulation.py` any new field.
"""

import os
import zlib
from dataclasses import dataclass, field, replace

import numpy as np
import pytest

RESISTANCE_FAMILIES = ("lognormal", "normal", "weibull", "gamma")
PERMANENT_FAMILIES = ("normal", "lognormal", "uniform")
LOAD_FAMILIES = ("gumbel", "lognormal", "gamma", "normal", "weibull")
USUAL_BETAS, LOW_BETAS = (2.8, 4.0), (1.3, 2.4)
"""Sampling is cheap at a low β."""
FUNCTIONS = {"sqrt": np.sqrt, "log": np.log, "min": np.minimum}


@dataclass(frozen=True)
class Variable:
    family: str
    mean: float
    cov: float
    bias: float = 1.0
    period: float | None = None
    pulse: float | None = None
    lowest: float | None = None
    """Where it is truncated."""

    @property
    def nominal(self):
        return self.mean / self.bias


@dataclass(frozen=True)
class Mode:
    """Two positive formulas, which Python reads as calib does. The capacity grows with the size z."""

    capacity: str
    demand: str


@dataclass(frozen=True)
class RandomStudy:
    variables: dict[str, Variable]
    modes: tuple[Mode, ...]
    """In series."""
    load_factors: dict[str, float]
    target: float
    size: float = 1.0
    """As built."""
    period: float = 10
    correlations: dict[tuple[str, str], float] = field(default_factory=dict)
    evidence: tuple[dict, ...] = ()
    is_python: bool = False
    features: tuple[str, ...] = ()

    def with_variables(self, **variables):
        return replace(self, variables=self.variables | variables)

    def with_keys(self, name, **keys):
        return self.with_variables(**{name: replace(self.variables[name], **keys)})

    def with_modes(self, capacity="{}", demand="{}"):
        """With each capacity and each demand put into a template."""
        modes = (Mode(capacity.format(mode.capacity), demand.format(mode.demand)) for mode in self.modes)
        return replace(self, modes=tuple(modes))

    def with_evidence(self, **entry):
        return replace(self, evidence=(*self.evidence, entry))

    @property
    def means(self):
        return {name: variable.mean for name, variable in self.variables.items()} | {"z": self.size}


def evaluate(formula, values):
    return eval(formula, dict(FUNCTIONS), dict(values))


def between(generator, low, high):
    return round(float(generator.uniform(low, high)), 3)


def one_of(generator, choices):
    return choices[generator.integers(len(choices))]


def resistance(generator):
    family = one_of(generator, RESISTANCE_FAMILIES)
    return Variable(family, between(generator, 9, 11), between(generator, 0.06, 0.15), between(generator, 1, 1.25))


def variable_load(generator):
    family = one_of(generator, LOAD_FAMILIES)
    return Variable(family, between(generator, 4, 12), between(generator, 0.15, 0.35), between(generator, 0.7, 1))


def series(study, generator):
    second = Mode("z * S", f"{between(generator, 0.7, 1.2)} * G + {between(generator, 0.7, 1.2)} * Q")
    return replace(study.with_variables(S=resistance(generator)), modes=(*study.modes, second))


def curved_capacity(study, generator):
    """As in a concrete section, whose lever arm shrinks as the steel grows."""
    study = study.with_variables(F=Variable("lognormal", 30, between(generator, 0.1, 0.2), bias=1.2))
    return study.with_modes(capacity="{0} * (1 - 0.04 * {0} / F)")


def favourable_load(study, generator):
    study = study.with_variables(U=Variable("normal", between(generator, 1, 3), between(generator, 0.05, 0.15)))
    return replace(study.with_modes(demand="{} - U"), load_factors=study.load_factors | {"U": 0.9})


def periods(study, generator):
    return study.with_keys("Q", period=one_of(generator, (1, 5, 10)))


def pulses(study, generator):
    study = study.with_keys("Q", period=one_of(generator, (5, 10)), pulse=one_of(generator, (2, 5)))
    study = study.with_variables(W=replace(variable_load(generator), period=1, pulse=one_of(generator, (0.5, 1))))
    return replace(study.with_modes(demand="{} + W"), load_factors=study.load_factors | {"W": 1.4})


def model_uncertainty(study, generator):
    study = study.with_variables(E=Variable("lognormal", 1, between(generator, 0.05, 0.12)))
    return study.with_modes(demand="E * ({})")


def truncation(study, generator):
    variable = study.variables["R"]
    return study.with_keys("R", lowest=round(variable.mean * (1 - between(generator, 1.5, 3) * variable.cov), 3))


def correlation(study, generator):
    others = [name for name in "SGUFQ" if name in study.variables and study.variables[name].period is None]
    return replace(study, correlations={("R", one_of(generator, others)): between(generator, -0.5, 0.6)})


def python_model(study, generator):
    return replace(study, is_python=True)


def specimens(study, generator):
    study = study.with_variables(K=Variable("lognormal", 1, 0.08)).with_modes(capacity="K * {}")
    results = [between(generator, 0.92, 1.12) for _ in range(4)]
    return study.with_evidence(kind="samples", variable="K", values=results, known_cov=0.08)


def proof_load(study, generator):
    variable = study.variables["R"]
    proved = variable.mean * (1 - between(generator, 0.5, 2) * variable.cov) - 0.2 * study.variables["G"].mean
    return study.with_evidence(kind="holds", condition=f"R > 0.2 * G + {proved:.3f}")


def measurement(study, generator):
    variable = study.variables["R"]
    value = round(variable.mean * (1 + between(generator, -1, 1) * variable.cov), 3)
    return study.with_evidence(kind="measured", quantity="R", value=value, error_std=between(generator, 0.5, 1.5))


def service(study, generator):
    if study.variables["Q"].period is None:
        study = periods(study, generator)
    return study.with_evidence(kind="service", years=one_of(generator, (10, 20, 40)))


FEATURES = (
    series,
    curved_capacity,
    favourable_load,
    periods,
    pulses,
    model_uncertainty,
    truncation,
    python_model,
    specimens,
    proof_load,
    measurement,
    service,
    correlation,
)
"""In the order in which they are applied."""
EVIDENCE = (specimens, proof_load, measurement, service)
USUAL_PROBABILITY = 0.4
PROBABILITIES = {series: 0.15, pulses: 0.25}
"""These take several times as long to solve, and have tests that ask for them."""
NOT_TOGETHER = [{pulses, kind} for kind in EVIDENCE]


def random_study(seed, *, having=(), without=(), betas=USUAL_BETAS):
    """With the features ``having``, and any others but ``without``. As built, its β is roughly its target."""
    features = set(having)
    for feature in np.random.default_rng(seed).permutation(FEATURES):
        fits = not any(pair <= features | {feature} for pair in NOT_TOGETHER)
        is_drawn = stream(seed, f"has {feature.__name__}").random() < PROBABILITIES.get(feature, USUAL_PROBABILITY)
        if is_drawn and fits and feature not in without:
            features.add(feature)
    study = _plain_study(stream(seed, "plain"), betas)
    for feature in sorted(features, key=FEATURES.index):
        study = feature(study, stream(seed, feature.__name__))
        study = replace(study, features=(*study.features, feature.__name__))
    return replace(study, size=_rough_size(study))


def stream(seed, purpose):
    """Random numbers for one purpose, so that a new feature leaves those of the others as they are."""
    return np.random.default_rng([seed, zlib.crc32(purpose.encode())])


def seeded(count):
    """Run a test on so many seeds of its own. To hunt for faults, PROPERTY_SEEDS=0:200 runs its first 200."""
    start, stop = map(int, os.environ.get("PROPERTY_SEEDS", f"0:{count}").split(":"))

    def parametrize(test):
        first = zlib.crc32(test.__name__.encode()) % 1000 * 1000
        return pytest.mark.parametrize("seed", range(first + start, first + stop))(test)

    return parametrize


def _plain_study(generator, betas):
    permanent = Variable(
        one_of(generator, PERMANENT_FAMILIES), between(generator, 8, 14), between(generator, 0.05, 0.1)
    )
    variables = {"R": resistance(generator), "G": permanent, "Q": variable_load(generator)}
    return RandomStudy(variables, (Mode("z * R", "G + Q"),), {"G": 1.3, "Q": 1.5}, between(generator, *betas))


def _rough_size(study):
    """As if the capacity over the demand were lognormal, and each tenfold period added 1.5 standard deviations."""
    centre = study.means
    for name, variable in study.variables.items():
        if variable.period is not None:
            centre[name] *= 1 + 1.5 * variable.cov * np.log10(study.period / variable.period)

    def log_ratio(values):
        return np.log(evaluate(study.modes[0].demand, values) / evaluate(study.modes[0].capacity, values))

    shifted = [centre | {name: centre[name] + each.mean * each.cov} for name, each in study.variables.items()]
    std = np.linalg.norm([log_ratio(values) - log_ratio(centre) for values in shifted])
    return round(float(np.exp(log_ratio(centre) + study.target * std)), 3)
