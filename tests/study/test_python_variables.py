"""The signatures of the families, and what they refuse."""

import copy
import inspect
import pickle

import pytest
from support import margin_study, normal, refusal

import calib
from calib.probability.distribution_types import DISTRIBUTION_TYPES, NAMES

COMMON = {"mean", "nominal", "bias", "fractile", "std", "cov", "period", "pulse", "role", "unit", "label", "model"}
COMMON |= {"return_period", "truncate"}


def study_of(variable, **sections):
    return margin_study(variables={"R": variable, "S": normal(50, 10)}, **sections)


@pytest.mark.parametrize("name", NAMES)
def test_a_signature_has_the_keys_of_its_family_and_help_explains_them(name):
    family = calib.GEV if name == "gev" else getattr(calib, name.title().replace("_", ""))
    special = (
        {"points"} if name == "tabulated" else {*DISTRIBUTION_TYPES[name].optional, *DISTRIBUTION_TYPES[name].required}
    )
    parameters = inspect.signature(family).parameters
    assert set(parameters) == COMMON | special
    for key, parameter in parameters.items():
        assert parameter.kind == parameter.KEYWORD_ONLY
        assert parameter.annotation is not parameter.empty
        assert (f"\n{key}: " if key in COMMON else f"`{key}`") in family.__doc__
        assert family(**{key: 1}).keys == {"dist": name, key: 1}


def test_a_variable_of_any_family_shows_the_common_keys():
    assert set(inspect.signature(calib.Variable).parameters) == {"dist", *COMMON, "other_keys"}


@pytest.mark.parametrize(
    ("key", "words"),
    [
        ("mu", 'Did you mean "mean"?'),
        ("sigma", 'Did you mean "std"?'),
        ("SD", 'Did you mean "std"?'),
        ("stdev", 'Did you mean "std"?'),
        ("cv", 'Did you mean "cov"?'),
        ("nominl", 'Did you mean "nominal"?'),
        ("lower", "takes no `lower`"),
        ("dist", "Variable(dist, ...)"),
        ("xyz", "The keys are mean, nominal, bias"),
    ],
)
def test_an_unknown_key_is_refused_where_it_is_typed(key, words):
    with pytest.raises(TypeError) as caught:
        calib.Normal(**{key: 100})
    assert isinstance(caught.value, calib.StudyError)
    assert f'Normal: unknown key "{key}".' in caught.value.problems[0]
    assert words in str(caught.value)


def test_mu_of_a_lognormal_is_not_taken_for_its_mean():
    assert "of the variable itself" in refusal(calib.Lognormal, mu=5, sigma=0.1)


def test_a_value_needs_its_key():
    assert "mean=100" in refusal(calib.Normal, 100, 10)


def test_variable_refuses_at_once_for_our_families_and_leaves_those_of_scipy_to_the_study():
    assert 'Did you mean "mean"?' in refusal(calib.Variable, "Gauss", mu=100)
    assert study_of(calib.Variable("invgauss", mu=2, scale=50)).variables["R"].mean == pytest.approx(100)
    assert 'unknown key "mu"' in refusal(study_of, calib.Variable("rayleigh", mu=2))


def test_a_variable_may_have_a_key_for_the_family_that_situations_give_it():
    study = study_of(calib.Variable("normal", mean=100, std=10, lower=20), situations={"R.dist": ["weibull"]})
    assert study.variables["R"].family == "weibull"


@pytest.mark.parametrize(
    "variable",
    [
        calib.Normal(STD=10, Mean=100),
        calib.Normal(mean=100, std=10, cov=None, lower=None, mu=None, model=None),
        calib.Variable(dist="Gauss", Mean=100, CoV="10%"),
    ],
)
def test_letter_case_none_and_other_names_of_a_family_pass(variable):
    for same in (variable, pickle.loads(pickle.dumps(variable)), copy.deepcopy(variable)):
        described = study_of(same).variables["R"]
        assert (described.family, described.mean, described.std) == ("normal", 100, pytest.approx(10))


def test_the_keys_stay_as_typed():
    assert repr(calib.Gumbel(CoV=0.2, mean=1, unit=None)) == "Gumbel(CoV=0.2, mean=1, unit=None)"
    assert repr(calib.Variable("gumbel", cov=0.2, mean=1)) == "Variable(dist='gumbel', cov=0.2, mean=1)"
