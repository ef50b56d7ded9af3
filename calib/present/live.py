"""The formulas that a workbook shows a checker."""

from calib.reliability.problem import TARGET_TOLERANCE

PF = "NORMSDIST(-{0})"
MARGIN = "{0}-{1}"
RATIO = "{0}/{1}"
INVERSE_RATIO = "{1}/{0}"
SQUARE = "{0}^2"
VERDICT = f'IF({{0}}>={{1}}-{TARGET_TOLERANCE:f},"meets","below")'
VERDICT_IN_DOUBT = f'IF({{2}},"unclear",{VERDICT})'
