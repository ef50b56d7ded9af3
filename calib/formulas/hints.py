"""The way out of a formula that cannot be read. Following a hint must give what the user meant, so where the text
has two readings, the hint gives both, each with its condition.
"""

import re
from collections.abc import Collection

from calib.errors import listed, mistyped
from calib.formulas.units import read_unit

_NO_UNITS = "Write the number alone, in the units of the rest of the study: calib converts nothing."
_BY_CHARACTER = {
    ";": "Separate arguments with a comma, and write decimals with a point.",
    **dict.fromkeys("[]{}", "Use round brackets."),
    "&": 'Write "and".',
    "|": 'Write "or", or abs(x) for an absolute value.',
    "°": 'Angles are in radians: write "30 * pi / 180" for 30°. For a temperature, write the number alone.',
}
_OTHER_FUNCTIONS = {
    "sqr": 'Did you mean "sqrt"? For a square, write "x^2".',
    **dict.fromkeys(("pow", "power"), 'Write "a^b".'),
    "square": 'Write "x^2".',
    "cbrt": 'Write "x^(1/3)".',
    "lg": 'Write "log10(x)".',
    "log2": 'Write "log(x) / log(2)".',
    "log1p": 'Write "log(1 + x)".',
    "expm1": 'Write "exp(x) - 1".',
    **dict.fromkeys(("cot", "ctg"), 'Write "1 / tan(x)".'),
    "coth": 'Write "1 / tanh(x)".',
    "sec": 'Write "1 / cos(x)".',
    "sech": 'Write "1 / cosh(x)".',
    **dict.fromkeys(("csc", "cosec"), 'Write "1 / sin(x)".'),
    **{f"{name}d": f'Angles are in radians: write "{name}(x * pi / 180)".' for name in ("sin", "cos", "tan")},
    **{f"{name}d": f'Angles are in radians: write "{name}(x) * 180 / pi".' for name in ("asin", "acos", "atan")},
    **dict.fromkeys(("rad", "radians", "deg2rad"), 'Write "x * pi / 180".'),
    **dict.fromkeys(("deg", "degrees", "rad2deg"), 'Write "x * 180 / pi".'),
    "hypot": 'Write "sqrt(a^2 + b^2)".',
    **dict.fromkeys(("if", "iif", "ifelse"), 'Write "where(condition, a, b)".'),
    **dict.fromkeys(("minimum", "fmin"), 'Write "min(a, b)".'),
    **dict.fromkeys(("maximum", "fmax"), 'Write "max(a, b)".'),
    "sum": 'Write "a + b".',
    "pi": 'Write "pi" without brackets; for a product, "pi * (...)".',
}
_SYMBOL = re.compile(r"\w\d*|\w+_\w+|(?i:alpha|beta|theta|psi|xi|eta|lambda|rho|mu|sigma|tau|kappa|chi)\d*")
"""A name that may well be a quantity's."""
_NAME_OF_G = re.compile(r"(?:g|Z|M|(?i:margin|lsf))\d*(?:\([\w, ]*\))?")
_RESISTANCE = re.compile(r"\b(?:R\w?|R_\w+|\w+_R\w?|f_?[ycu]\w?|(?i:resistance|capacity|strength))\b")
_LONGEST_SIDE = 40
_MOST_FUNCTIONS = 60


def for_character(text: str, index: int) -> str:
    """For a character that no formula holds."""
    typed, before, after = text[index], text[:index].rstrip(), text[index + 1 :].lstrip()
    follows_number = bool(re.search(r"(?<![\w.])[\d.]+$", before[-_LONGEST_SIDE:]))
    if typed == "=":
        return _for_equals_sign(before, after)
    if typed == "%" and after[:1].isalnum() and not follows_number:
        return "There is no operator for a remainder."
    if typed == "%":
        return "Write a percentage as a fraction: 0.05 for 5%."
    if typed in "'’′":
        if follows_number:
            return "Write a number without a sign for thousands, feet or minutes."
        return "A name holds letters, digits and _. Write f_c for f'c."
    if typed == "[" and read_unit(after.partition("]")[0]) and follows_number:
        return f"This looks like a unit. {_NO_UNITS}"
    return _BY_CHARACTER.get(typed, "A formula holds numbers, names, + - * / ^, comparisons and functions.")


def _for_equals_sign(before: str, after: str) -> str:
    if not before:
        return "Leave it out: a formula starts without one."
    if after[:1] in ("<", ">"):
        return f'Write "{after[0]}=".'
    if before.count("(") > before.count(")"):
        return 'To test whether two values are equal, write "==".'
    return (
        "A formula holds no assignment: write its right side alone, under the name that it defines. "
        'A rule or a condition is an inequality, such as "capacity >= demand".'
    )


def for_equation_as_g(text: str) -> str | None:
    """For a limit state that was typed as an equation; None if it was not."""
    match = re.fullmatch(r"([^=<>!]+)=([^=<>]+)", text)
    if match is None or match[1].count("(") != match[1].count(")"):
        return None
    left, right = match[1].strip(), match[2].strip()
    if max(len(left), len(right)) > _LONGEST_SIDE:
        return 'Write g alone, as the capacity less the demand: "R - (G + Q)" for "R = G + Q" and for "g = R - G - Q".'
    if "0" in (left, right):
        return f'Write g alone, "{right if left == "0" else left}". It must be below 0 at failure.'
    if _NAME_OF_G.fullmatch(left) and re.search("[-−]", right):
        return f'If {left} only names g, write "{right}" alone. It must be below 0 at failure.'
    if _RESISTANCE.search(right) and not _RESISTANCE.search(left):
        left, right = right, left
    demand = f"({right})" if re.search("[-−+]", right) else right
    return f'Write g as the capacity less the demand: "{left} - {demand}", if {left} is the capacity.'


def for_unknown_function(typed: str, known: Collection[str]) -> str:
    name = typed.lower()
    if name in _OTHER_FUNCTIONS:
        return _OTHER_FUNCTIONS[name]
    if meant := mistyped(name, known):
        return f'Did you mean "{meant}"?'
    functions = f"The functions are {listed(known, most=_MOST_FUNCTIONS)}."
    if _SYMBOL.fullmatch(typed):
        return f'If {typed} is a quantity that multiplies the bracket, write "{typed} * (...)". {functions}'
    return functions


def for_comma(text: str, index: int) -> str:
    """For a comma outside a function."""
    if re.match(r"\d,\d{3}(?!\d)", text[max(index - 1, 0) :]):
        return "Write thousands without a sign, as in 1500, and decimals with a point, as in 1.5."
    return "Write decimals with a point, as in 1.5."


def for_missing_operator(text: str, index: int, functions: Collection[str]) -> str:
    """For an operand, starting at ``index``, that directly follows another."""
    before, after = text[:index].rstrip()[-_LONGEST_SIDE:], text[index:]
    last = re.search(r"[\w.]*$", before)
    previous = last[0] if last else ""
    following = re.split(r"[^\w.°]", after, maxsplit=1)[0]
    if previous.lower() in functions:
        return f'A function takes brackets, as in "{previous}(x)".'
    if following.lower() in ("if", "else", "then") or previous.lower() == "if":
        return 'For a choice, write "where(condition, a, b)".'
    if re.fullmatch(r"[\d.]+(?:[eE]\d+)?", previous):
        return _after_number(following)
    if previous and following[:1].isalpha():
        return 'Put the missing operator there: + - * / or ^. If the two words are one name, join them with "_".'
    return "Put the missing operator there: + - * / or ^."


def _after_number(following: str) -> str:
    if re.match(r"[_.]?\d", following):
        return "If this is one number, write it without spaces or signs for thousands; if not, add the operator."
    if following in ("k", "K"):
        return f'If {following} is a name, write "*" before it; if it stands for thousands, write the number in full.'
    if following in ("x", "X"):
        return f'For a product, write "*": before {following} if that is a name, and in its place if it means "times".'
    if not read_unit(following):
        return f'If {following or "this"} multiplies the number, write "*"; if it is a unit, leave it out.'
    if len(following) == 1:
        return f'If {following} is a name, write "*" before it. If it is a unit, leave it out: calib converts nothing.'
    return f"{following} is a unit. {_NO_UNITS} A variable's `unit` is the place for the label."
