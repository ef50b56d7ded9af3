"""A warning with a stable code, by which a program can tell its kind whatever the wording.

A released code keeps its name and its meaning. docs/warnings.md explains each.
"""

from dataclasses import dataclass
from enum import StrEnum


class Code(StrEnum):
    # Files and tables
    GUESSED_ENCODING = "guessed-encoding"
    GUESSED_NUMBER = "guessed-number"
    GUESSED_NAME = "guessed-name"
    HIDDEN_ROWS = "hidden-rows"
    HIDDEN_SHEET = "hidden-sheet"
    UNUSED_SHEET = "unused-sheet"
    UNUSED_COLUMN = "unused-column"
    COLUMN_CASE = "column-case"
    PERCENT_UNIT = "percent-unit"
    ROW_LEFT_OUT = "row-left-out"
    SUMMARY_ROW = "summary-row"
    EMPTY_CELLS = "empty-cells"
    DOUBTFUL_RESULT = "doubtful-result"

    # The study
    UNUSED_VALUE = "unused-value"
    UNUSED_OPTION = "unused-option"
    NO_VARIABLES = "no-variables"
    DESIGN_OUT_OF_RANGE = "design-out-of-range"
    DOUBTFUL_TARGET = "doubtful-target"
    UNUSED_TARGET = "unused-target"
    UNUSED_EVIDENCE = "unused-evidence"
    FAVOURABLE_MAXIMUM = "favourable-maximum"
    SHORTER_PERIOD = "shorter-period"
    LOST_PERIOD = "lost-period"
    UNCONVERTED_TARGET = "unconverted-target"
    UNCONVERTED_LOADS = "unconverted-loads"
    CORRELATION_OF_MAXIMA = "correlation-of-maxima"

    # Suspected slips
    REVERSED_G = "reversed-g"
    RATIO_WITHOUT_ONE = "ratio-without-one"
    MIXED_UNITS = "mixed-units"
    FAR_FROM_FAILURE = "far-from-failure"
    CERTAIN_FAILURE = "certain-failure"
    UNUSED_VARIABLE = "unused-variable"
    FACTOR_IN_G = "factor-in-g"
    STD_LIKE_COV = "std-like-cov"
    FRACTILE_SIDE = "fractile-side"
    PERCENT_SLIP = "percent-slip"
    SCIPY_PARAMETERS = "scipy-parameters"
    SEVERE_TRUNCATION = "severe-truncation"
    ANGLE_IN_DEGREES = "angle-in-degrees"

    # β and its check
    NO_ANSWER = "no-answer"
    ROW_WARNINGS = "row-warnings"
    UNDEFINED_G = "undefined-g"
    NO_DESIGN_POINT = "no-design-point"
    NO_LIMIT_SURFACE = "no-limit-surface"
    BOUND_ONLY = "bound-only"
    FEW_FAILURES = "few-failures"
    SAMPLE_BUDGET = "sample-budget"
    ROUGH_INTEGRATION = "rough-integration"
    CHECK_DISAGREES = "check-disagrees"
    UNCHECKED = "unchecked"
    TURKSTRA_DISAGREES = "turkstra-disagrees"
    TURKSTRA_UNCHECKED = "turkstra-unchecked"
    LOCAL_SENSITIVITIES = "local-sensitivities"
    TRACE_DIVERGES = "trace-diverges"
    MODEL_ERROR = "model-error"
    CALL_BUDGET = "call-budget"
    SEARCH_CUT_SHORT = "search-cut-short"

    # Design and calibration
    NO_UNITY_CHECK = "no-unity-check"
    NO_PHI = "no-phi"
    FAVOURABLE_LOAD_FACTOR = "favourable-load-factor"
    FACTORS_MISS_TARGET = "factors-miss-target"
    NO_CODE_DESIGN = "no-code-design"
    TARGET_NOT_REACHED = "target-not-reached"
    BETA_JUMPS = "beta-jumps"
    INDEPENDENT_OF_DESIGN = "independent-of-design"
    NO_COMMON_DESIGN = "no-common-design"
    CALIBRATION_STOPPED = "calibration-stopped"
    ROWS_NEVER_FAIL = "rows-never-fail"
    UNDETERMINED_FACTORS = "undetermined-factors"
    FACTOR_AT_BOUND = "factor-at-bound"
    INEXACT_OPTIMUM = "inexact-optimum"
    DOUBTFUL_COST_OPTIMUM = "doubtful-cost-optimum"

    # Test results, evidence and time
    COV_RAISED = "cov-raised"
    LOW_MODEL_COV = "low-model-cov"
    FEW_RESULTS = "few-results"
    VERDICT_ON_FEW_RESULTS = "verdict-on-few-results"
    NO_PARTIAL_FACTOR = "no-partial-factor"
    CONFLICT_WITH_PRIOR = "conflict-with-prior"
    CONFLICT_WITH_KNOWN_SCATTER = "conflict-with-known-scatter"
    CORRELATION_NOT_UPDATED = "correlation-not-updated"
    UNLIKELY_EVIDENCE = "unlikely-evidence"
    FUTURE_EVIDENCE = "future-evidence"
    REWRITTEN_PAST = "rewritten-past"
    OVERLAPPING_EVIDENCE = "overlapping-evidence"
    PAST_MAXIMA_COINCIDE = "past-maxima-coincide"
    CHEAPEST_MISSES_TARGET = "cheapest-misses-target"
    CLOSE_DECISION = "close-decision"
    NO_DECISION = "no-decision"
    FAILED_ALREADY = "failed-already"
    FIXED_TIME = "fixed-time"
    UNCERTAIN_LIFE = "uncertain-life"
    NO_PROOF_LOAD = "no-proof-load"
    NO_INSPECTION_PLAN = "no-inspection-plan"


INCOMPLETE = frozenset({Code.NO_ANSWER, Code.CALIBRATION_STOPPED, Code.NO_COMMON_DESIGN})
"""The findings that say why a result is not complete."""


@dataclass(frozen=True)
class Finding:
    """A warning that a program can test for.

    >>> import calib
    >>> calib.analyze(calib.example("slab")).findings[0].code == "unused-evidence"
    True
    """

    code: Code
    place: str
    """The entry of the study, or the part of a file, that it is about. Empty for the whole."""
    text: str
    """The warning as it is printed."""

    def to_dict(self) -> dict[str, str]:
        return {"code": self.code.value, "place": self.place, "text": self.text}
