"""Which sheets a study has, and their columns. The reader and the writer both follow this."""

import re
from dataclasses import dataclass

from calib.errors import nearest
from calib.tables.grid import folded

NOTE = "# note"
"""A column whose header starts with # is for people."""
IGNORED = "ignored_sheets"
INCOMPLETE = "incomplete"
"""Keys of the sheet "study" that are about the workbook: sheets that are not the study's, and why it cannot run."""
POINTS = ("point_x", "point_cdf")
BETWEEN = ("between", "and")
FACTOR_KEYS = ("value", "min", "max", "step", "free")
_NEAR_NAME = 0.8
"""The similarity, up to 1, from which the name of a sheet counts as a section's, mistyped."""


@dataclass(frozen=True)
class Layout:
    columns: tuple[str, ...]
    """Those that are shown even when empty. The first starts an entry."""
    lists: tuple[str, ...] = ()
    """Columns that may run on in the rows below an entry."""
    other_names: tuple[str, ...] = ()
    """For the first column."""


PAIRS = Layout(("key", "value"), ("value",), ("name", "setting"))
CASES = Layout(("case", "weight"), (), ("name",))
LAYOUTS = {
    "study": PAIRS,
    "constants": Layout(("name", "value"), (), ("constant",)),
    "variables": Layout(
        ("name", "dist", "mean", "std", "cov", "nominal", "bias", "fractile", "period", "unit", "label"),
        POINTS,
        ("variable",),
    ),
    "correlations": Layout((*BETWEEN, "rho")),
    "formulas": Layout(("name", "formula")),
    "limit_states": Layout(("name", "g", "series", "parallel"), ("series", "parallel"), ("limit_state",)),
    "factors": Layout(("name", *FACTOR_KEYS), (), ("factor",)),
    "design": PAIRS,
    "situations": Layout(
        ("axis", "values", "weights", "from", "to", "count", "cases", "sheet", "file"), ("values", "weights"), ("name",)
    ),
    "target": PAIRS,
    "calibration": PAIRS,
    "evidence": Layout(("kind",), ("values", "limit_states")),
    "time": PAIRS,
    "analysis": PAIRS,
    "decision": PAIRS,
    "alternatives": Layout(("name", "rules", "factor", *FACTOR_KEYS), ("rules", "factor", *FACTOR_KEYS)),
    "proof_load": PAIRS,
    "inspection_plan": PAIRS,
    "adjusted_factors": Layout(("name", "variable", "kind", "model_cov"), (), ("factor",)),
}


def is_study_sheet(name: str) -> bool:
    return folded(name) in LAYOUTS or folded(name).startswith(("table", "cases"))


def meant_sheet(name: str) -> str | None:
    """The section that another sheet is so near to in name that it would be ignored by mistake."""
    stem = re.sub(r"[_\W\d]+$", "", folded(name))
    return None if is_study_sheet(name) else nearest(stem, LAYOUTS, cutoff=_NEAR_NAME)
