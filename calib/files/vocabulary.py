"""What each key of a study means, in a sentence, and its choices: for a workbook's notes and the JSON Schema."""

from collections.abc import Mapping, Sequence
from typing import Any

import targets
from calib import library
from calib.probability import distribution_types
from calib.reliability.methods import method_names
from calib.reliability.settings import VERIFY
from calib.study import evidence_schema
from calib.study.schema import PENALTIES

EVIDENCE_COLUMNS = ("variable", "values", "condition", "quantity", "value", "error_std", "detection", "found", "years")
SHOWN_KEYS = {
    "design": ("parameter", "rules", "min", "max"),
    "target": ("standard", "beta", "period"),
    "calibration": ("penalty", "beta_min"),
    "decision": ("failure_cost", "discount_rate"),
    "time": ("years", "required"),
    "analysis": ("method", "verify", "seed", "samples", "cov", "period"),
    "proof_load": ("parameter", "condition"),
    "inspection_plan": ("detection",),
}
"""The keys that a template lists though they have no value."""

SECTION_NOTES = {
    "constants": "Numbers with a name, or formulas of other constants.",
    "variables": "The random variables. Each needs dist; a mean, or a nominal value with bias or fractile; and std or "
    "cov. A family's own parameters may take their place. A number may be a formula of constants.",
    "correlations": "Pearson correlations between two variables, in physical space.",
    "formulas": "Named formulas of variables and constants, in any order.",
    "limit_states": "Each fails where g is below 0, or is a series or parallel system of others.",
    "factors": "The partial factors. One with bounds or a step is free: `calibrate` may move it.",
    "design": "The constant that the designer chooses, and the code's rules for it.",
    "situations": "The axes of the portfolio, whose product is analysed. Each is a list of values, a range, named "
    "cases or a table.",
    "cases": "Named cases. Each sets constants, keys such as R.cov or target.class, and its weight. With dist, a "
    "variable replaces the study's whole. An empty cell keeps the study's value.",
    "target": "The target reliability: beta and period, or a standard and its keys. `calib targets` lists them.",
    "calibration": "How `calibrate` judges a set of factors.",
    "evidence": "What is known of an existing structure: test results, a condition that held, a measurement, an "
    "inspection, or years of service.",
    "time": "Follow the structure through the years; t is the years from now.",
    "analysis": "Defaults for the options of the commands.",
    "alternatives": "Other rules or factors, for `calib compare`.",
    "proof_load": "A load test that is still to be done: how heavy must it be?",
    "inspection_plan": "Inspections that are still to be done: in which years, so that the annual target holds?",
    "decision": "Actions to rank by expected cost, in rows such as actions.repair.cost and actions.repair.set.A; "
    "actions.keep with the value {} changes nothing. Rows such as tests.quantity say what could be measured first.",
    "adjusted_factors": "Partial factors to adjust to the evidence and the target.",
    "tables": "Tables within the study, each the text of a CSV file. A `sheet` without `file` names one.",
}
_MEANINGS = {
    "title": "The heading of the reports.",
    "format": "The version of the study's format: 1.",
    "dist": "The family of the distribution, or any continuous one of scipy.stats.",
    "model": "A model of the library, whose keys yours override. `calib library` lists them.",
    "mean": "The mean.",
    "std": "The standard deviation. 0 makes a constant.",
    "cov": "The coefficient of variation, such as 0.1 or 10%.",
    "nominal": "The nominal or characteristic value, which design rules use.",
    "bias": "The mean over the nominal value.",
    "fractile": "The probability of a value at or below the nominal one, such as 0.05.",
    "return_period": "The nominal value is exceeded once in so many years. It takes the place of fractile, and needs "
    "period.",
    "median": "The median of a lognormal, in place of its mean.",
    "log_mean": "The mean of the natural logarithm of a lognormal.",
    "log_std": "The standard deviation of the natural logarithm of a lognormal.",
    "location": "The location of a Gumbel or a GEV; the lower bound of a Weibull, a Fréchet or a gamma.",
    "shape": "The shape of a GEV (positive for a heavy tail), a Weibull, a Fréchet or a gamma.",
    "truncate": "Cut the distribution to [low, high], in its own units; an open side is -inf or inf. The other keys "
    "describe it before the cut.",
    "lower": "The lower bound, or the shift.",
    "upper": "The upper bound.",
    "skew": "The skewness of a lognormal with three parameters.",
    "dof": "The degrees of freedom.",
    "scale": "The scale of a Gumbel, a GEV, a Weibull, a Fréchet, a gamma, a Student or a SciPy family.",
    "loc": "The location of a SciPy family.",
    "points": "Pairs of a value and the probability of not exceeding it.",
    "point_x": "For dist tabulated: rising values, one a row.",
    "point_cdf": "The probability of not exceeding point_x.",
    "variables.period": "The distribution is that of the maximum in so many years. Without it, it is time-invariant.",
    "pulse": "The years that one value lasts. Two or more such loads lead in turn.",
    "role": "Load or resistance, for φ, unity checks and reports.",
    "unit": "A label only: nothing is converted.",
    "label": "A description, for reports.",
    "between": "The two variables.",
    "and": "The second variable.",
    "rho": "The correlation, between -1 and 1.",
    "constants.value": "A number, or a formula of other constants, such as pi * d^2 / 4.",
    "formula": "Such as w * L^2 / 8, with no = before it.",
    "g": "The margin, which is below 0 at failure, such as R - S.",
    "series": "The limit states of which any one is enough to fail.",
    "parallel": "The limit states that must all fail.",
    "python": "model.py:function. It runs only with --allow-python.",
    "vectorized": "Whether the function takes arrays.",
    "max_calls": "The most calls of the function for one situation.",
    "limit_states.step": "The step of finite differences.",
    "limit_states.target": "A target of its own.",
    "value": "The present value.",
    "min": "The least value allowed.",
    "max": "The greatest value allowed.",
    "step": "The calibrated value is a multiple of this.",
    "free": "Whether `calibrate` may move it. If empty: yes where there is a bound or a step.",
    "factor": "A factor that this alternative changes or adds, one a row.",
    "factors": "The factors that this alternative changes or adds.",
    "design.parameter": "The name of the constant that the designer chooses, such as an area.",
    "rules": "Inequalities in which a variable stands for its nominal value, such as A * f_y / gamma_M >= gamma_Q * Q.",
    "load_factors": "Given load factors, by variable, for which `design` finds the resistance factor.",
    "situations.values": "The values of the constant or key that the axis is named after.",
    "weights": "One for each value; 1 by default.",
    "weight": "The case's share of the portfolio; 1 by default.",
    "from": "The first value of a range.",
    "to": "Its last value.",
    "count": "The number of values in the range.",
    "cases": "The sheet that holds the named cases.",
    "file": "A CSV file or a workbook, with its path from the study.",
    "sheet": "The sheet that holds the table. Without file, one of the study's own.",
    "columns": 'Names for headers that cannot be names, as in { f = "Concrete strength (MPa)" }.',
    "decimal": "The decimal mark, where the table does not tell.",
    "encoding": "The code page of a CSV file that is not UTF-8, such as cp1250.",
    "standard": "A standard's table. Add its keys, such as class; `calib targets` lists them.",
    "target.file": "A table of targets of your own.",
    "beta": "The target reliability index.",
    "period": "The reference period, in years.",
    "analysis.period": "The reference period in years, where there is no target.",
    "penalty": "How a distance from the target counts.",
    "beta_min": "No situation may fall below this beta.",
    "calibration.target": "present: aim at the reliability that the present factors give.",
    "method": "The reliability method.",
    "verify": "Which rows to check in depth.",
    "seed": "The seed for sampling.",
    "samples": "The budget of samples for each row.",
    "analysis.cov": "Sample until the probability of failure has this CoV.",
    "strict": "Exit with 1 unless every verdict is 'meets'.",
    "accept": "The codes of warnings that you have looked at, such as unused-variable. They become notes.",
    "trace": "Add the iteration table.",
    "sensitivities": "Add the change of beta with each mean, standard deviation and constant.",
    "hand": "Add the hand formulas in `design`.",
    "start": "Where the iteration table starts, by variable.",
    "evidence.kind": "What kind of evidence this is.",
    "variable": "The variable that this is about.",
    "evidence.values": "samples: the test results.",
    "column": "samples: the table's column of results.",
    "by": "samples: a column that names each result's situation.",
    "known_std": "samples: the standard deviation, if it is known beforehand.",
    "known_cov": "samples: the CoV, if it is known beforehand.",
    "min_cov": "samples: the floor on an unknown CoV; 0.10 by default.",
    "prior": "samples: a prior of the library, or its mean, n, std and dof.",
    "evidence.condition": "holds: an inequality that was seen to hold, such as R > G + 140.",
    "quantity": "measured: the formula of what was measured.",
    "evidence.value": "measured: the result.",
    "error_std": "measured: the standard deviation of the error.",
    "detection": "inspection: the probability of finding the defect, as a formula.",
    "found": "inspection: whether it was found, or the name of a column that says so.",
    "past": "The values that constants had then, where they differ from today's.",
    "evidence.years": "service: the years survived. Otherwise the span that a load's maximum covers.",
    "limit_states": "service: those that were survived; all by default.",
    "at": "The value of t at the time; negative in the past.",
    "time.years": "How many years ahead to follow the structure.",
    "time.required": "The years for which the target must hold. By default `years`, or one reference period.",
    "proof_load.parameter": "A name for the size of the test load, such as P.",
    "proof_load.condition": "What holds if the test is passed, such as R > G + P.",
    "inspection_plan.detection": "The probability that one inspection finds the defect, such as 1 - exp(-a / 8).",
    "decision.failure_cost": "What a failure costs, in the unit of the other costs.",
    "decision.discount_rate": "A year, such as 0.03 or 3%; 0 by default.",
    "decision.limit_states": "Those whose failure has that cost; by default all that count on their own.",
    "decision.actions": "By name: each has a cost, and under set the values that constants have from now on.",
    "decision.tests": "Measurements that could be bought first: their quantity, error_std, cost and max.",
    "actions.cost": "What the action costs today; 0 by default.",
    "actions.set": "The values that constants have from now on. The evidence keeps the old ones.",
    "tests.quantity": "The formula of what would be measured.",
    "tests.error_std": "The standard deviation of the error of one measurement.",
    "tests.cost": "What one measurement costs.",
    "tests.max": "The most measurements to consider; 10 by default.",
    "adjusted_factors.kind": "The kind of material or load.",
    "model_cov": "The CoV of the model uncertainty.",
}
_CHOICES = {
    "variables.dist": distribution_types.NAMES,
    "variables.role": ("load", "resistance"),
    "analysis.method": method_names(),
    "analysis.verify": VERIFY,
    "calibration.penalty": PENALTIES,
    "calibration.target": ("present",),
    "evidence.kind": tuple(evidence_schema.KINDS),
    "adjusted_factors.kind": evidence_schema.ADJUSTED_KINDS,
    "situations.decimal": (".", ","),
    "evidence.decimal": (".", ","),
}


def meaning(section: str, key: str) -> str:
    key = key.partition(".")[0]
    if section == "cases" and key != "weight":  # The user chose this name.
        return ""
    return _MEANINGS.get(f"{section}.{key}", _MEANINGS.get(key, ""))


def choices(section: str, key: str, target: Mapping[str, Any] | None = None) -> Sequence[str]:
    """The usual values of a key. Those of a target's keys depend on the ``target``'s standard."""
    if (section, key) in (("variables", "model"), ("evidence", "prior")):
        return list(library.entries(f"{key}s"))
    if (section, key) == ("target", "standard"):
        return list(dict.fromkeys(table.name for table in targets.standards()))
    if section == "target" and target and "standard" in target:
        try:
            keys = targets.table(target["standard"], target.get("edition")).keys
        except targets.TargetError:
            return ()
        return [str(choice) for known in keys if known.name == key for choice in known.choices]
    return _CHOICES.get(f"{section}.{key}", ())
