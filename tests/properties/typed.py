"""A random study as a user would type it, in each of several ways."""

import math
import re
from functools import reduce

from properties.random_studies import FUNCTIONS
from scipy import stats

import calib

DIFFERENCE = "({capacity}) - ({demand})"
SPELLINGS = (
    "({capacity}) / ({demand}) - 1",
    "1 - ({demand}) / ({capacity})",
    "log({capacity}) - log({demand})",
    "1e6 * ({capacity}) - 1e6 * ({demand})",
    "-(({demand}) - ({capacity})) / 7000",
    "({capacity}) - G - (({demand}) - G)",
)
RULE = "{capacity} >= {demand}"
RULE_SPELLINGS = (
    "{demand} <= {capacity}",
    "({demand}) / ({capacity}) <= 1",
    "log(({capacity}) / ({demand})) >= 0",
    "({capacity}) - ({demand}) >= 0",
)


def study_of(study, **sections):
    """With ``sections`` in place of its own. One that is None is left out."""
    own = {
        "constants": {"z": study.size},
        "variables": {name: keys_of(variable) for name, variable in study.variables.items()},
        "correlations": [{"between": list(pair), "rho": rho} for pair, rho in study.correlations.items()],
        "limit_states": limit_states(study),
        "design": {"parameter": "z", "load_factors": study.load_factors},
        "target": {"beta": study.target, "period": study.period},
        "evidence": list(study.evidence) or None,
    }
    return calib.Study(**own | sections)


def keys_of(variable):
    keys = {"dist": variable.family, "mean": variable.mean, "cov": variable.cov, "bias": variable.bias}
    keys |= {"period": variable.period, "pulse": variable.pulse}
    if variable.lowest is not None:
        keys["truncate"] = [variable.lowest, math.inf]
    return {key: value for key, value in keys.items() if value is not None}


def limit_states(study, spelling=DIFFERENCE):
    """One limit state, g, which is the least of the modes."""
    return {"g": _limit_state(study, reduce("min({}, {})".format, _formulas(study, spelling)))}


def series_system(study):
    """A limit state for each mode, and their system g."""
    formulas = _formulas(study, DIFFERENCE)
    modes = {f"mode_{number}": _limit_state(study, formula) for number, formula in enumerate(formulas)}
    return modes | {"g": {"series": list(modes)}}


def rules(study, factors, spelling=RULE):
    """A rule for each mode. ``factors`` has a number or a formula for any variable, and for z."""
    products = {name: f"({factor} * {name})" for name, factor in factors.items()}
    return [substituted(rule, products) for rule in _formulas(study, spelling)]


def substituted(formula, replacements):
    return re.sub(r"\b[A-Za-z_]\w*", lambda name: replacements.get(name[0], name[0]), formula)


def needed_check(study):
    """The option `verify` where only FORM's figures count. The nearest of several design points needs the search."""
    return "auto" if len(study.modes) > 1 else "off"


def rows_of(result):
    """Those of g: one for each situation and leading load."""
    return [row for row in result.rows if row.limit_state == "g"]


def governing(result):
    return min(rows_of(result), key=lambda row: row.beta)


def sampled_beta(study, **sections):
    """The β that the verdict follows with `auto`, given any evidence."""
    task = calib.assess if study.evidence else calib.analyze
    row = governing(task(study_of(study, **sections), method="auto", verify="off"))
    return row.beta if row.combined is None else row.combined.beta


def sampling_error(beta, cov=0.025):
    """The standard error of a β whose P_f has this CoV, by default that at which calib stops."""
    return cov * stats.norm.sf(abs(beta)) / stats.norm.pdf(beta)


def _formulas(study, spelling):
    return [spelling.format(capacity=mode.capacity, demand=mode.demand) for mode in study.modes]


def _limit_state(study, formula):
    if not study.is_python:
        return formula
    names = sorted(set(re.findall(r"\b[A-Za-z_]\w*", formula)) - set(FUNCTIONS))
    return {"python": eval(f"lambda {', '.join(names)}: {formula}", dict(FUNCTIONS))}
