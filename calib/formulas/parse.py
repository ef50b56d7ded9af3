"""Text to postfix steps, by precedence climbing. Nothing here or later hands the text to Python.

Python's own parser would not do: it reserves `lambda`, merges `ϕ` with `φ`, gives `^` another
precedence and recurses on long sums.
"""

import math
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from calib.formulas import hints
from calib.formulas.operations import COMPARISONS, UNARY_FUNCTIONS

MAX_LENGTH = 200_000
MAX_NESTING = 100
_MAX_STEPS = 2 * MAX_LENGTH
"""Only chained comparisons, which repeat their middle operands, can give so many."""

_LOOK_BACK = 40
"""Characters before a comma that are searched for the start of a number."""

_ARITY = {**dict.fromkeys(UNARY_FUNCTIONS, 1), "atan2": 2, "where": 3, "min": None, "max": None}
"""The number of arguments of each function; None for two or more."""
_ALIASES = {"ln": "log", **{f"arc{name[1:]}": name for name in _ARITY if name.startswith(("asin", "acos", "atan"))}}
_COMPARISON, UNARY = 3, 6
BINDING = {"or": 1, "and": 2, **dict.fromkeys(COMPARISONS, _COMPARISON), "+": 4, "-": 4, "*": 5, "/": 5, "^": 7}
"""How tightly each operator binds. A sign or a root before an operand binds as ``UNARY``."""
_SPELLINGS = {
    "**": "^",
    **dict.fromkeys("−–‐‑", "-"),
    **dict.fromkeys("·⋅×∙∗•\u2062", "*"),
    **dict.fromkeys("÷∕⁄", "/"),
    **dict.fromkeys("≤⩽≦", "<="),
    **dict.fromkeys("≥⩾≧", ">="),
    "≠": "!=",
}
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_TYPESET = "[\U0001d400-\U0001d7ffℎ]"
"""The italic and bold letters of an equation editor, which stand for the plain ones."""
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]++\.?[0-9]*+|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?)"
    r"|(?P<power>[⁻⁺]?[⁰¹²³⁴-⁹]+)"
    r"|(?P<name>[^\W\d⁰¹²³⁴-⁹](?:[^\W⁰¹²³⁴-⁹]|[\u0300-\u036f])*)"
    r"|(?P<sign>\*\*|[<>=!]=|[-+*/^(),<>√−–‐‑·⋅×∙∗•\u2062÷∕⁄≤⩽≦≥⩾≧≠])"
    r"|(?P<other>[^\s\u200b\u2060\u2061\ufeff])"
)


class FormulaError(ValueError):
    """The cause and the way out; the caller adds the place."""


class Step(NamedTuple):
    """Push a number or a name, or apply an operation to the last ``value`` entries."""

    kind: str
    value: float | str


@dataclass(frozen=True)
class Formula:
    text: str
    steps: tuple[Step, ...]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(str(step.value) for step in self.steps if step.kind == "name"))


class _Token(NamedTuple):
    kind: str
    text: str
    position: int


def parse(text: str) -> Formula:
    if len(text) > MAX_LENGTH:
        raise FormulaError(f"the formula is longer than {MAX_LENGTH:,} characters. Split it up.")
    if not text.strip():
        raise FormulaError('the formula is empty. Write one, such as "R - S".')
    parser = _Parser(text)
    parser.expression(0, 0)
    parser.expect("end")
    return Formula(text, tuple(parser.steps))


def is_name(text: str) -> bool:
    match = _TOKEN.fullmatch(text)
    return match is not None and match.lastgroup == "name" and _plain(text) == text


def _plain(text: str) -> str:
    if text.isascii():
        return text
    return re.sub(_TYPESET, lambda match: unicodedata.normalize("NFKC", match[0]), text)


def _tokens(text: str) -> Iterator[_Token]:
    for match in _TOKEN.finditer(_plain(text)):
        kind, typed, position = str(match.lastgroup), match.group(), match.start() + 1
        if kind == "other":
            hint = hints.for_character(match.string, match.start())
            raise FormulaError(f'"{typed}" at character {position} is not allowed. {hint}')
        if kind == "power":
            yield _Token("^", typed, position)
            yield _Token("number", typed.translate(_SUPERSCRIPTS), position)
        elif kind == "sign":
            yield _Token(_SPELLINGS.get(typed, typed), typed, position)
        else:
            yield _Token(kind, typed, position)
    yield _Token("end", "", len(text) + 1)


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = list(_tokens(text))[::-1]
        self.steps: list[Step] = []

    def expression(self, floor: int, depth: int) -> None:
        """Read operands for as long as the operators between them bind tighter than ``floor``."""
        if depth > MAX_NESTING:
            raise FormulaError(f"the formula is nested more than {MAX_NESTING} deep. Name its parts under [formulas].")
        self.operand(depth)
        last_compared: list[Step] = []
        while BINDING.get(operator := self.next_operator(), 0) > floor:
            self.tokens.pop()
            is_comparison = BINDING[operator] == _COMPARISON
            is_chained = is_comparison and bool(last_compared)
            if is_chained:  # a < b < c is a < b and b < c.
                self.steps += last_compared
            start = len(self.steps)
            self.expression(UNARY if operator == "^" else BINDING[operator], depth + 1)
            last_compared = self.steps[start:] if is_comparison else []
            self.steps.append(Step(operator, 2))
            if is_chained:
                self.steps.append(Step("and", 2))
            if len(self.steps) > _MAX_STEPS:
                raise FormulaError("the formula chains too many comparisons. Name its parts under [formulas].")

    def next_operator(self) -> str:
        token = self.tokens[-1]
        return token.text.lower() if token.kind == "name" else token.kind

    def operand(self, depth: int) -> None:
        token = self.tokens.pop()
        if token.kind in ("+", "-"):
            self.expression(UNARY, depth + 1)
            if token.kind == "-":
                self.steps.append(Step("neg", 1))
        elif token.kind == "√":
            self.expression(UNARY, depth + 1)
            self.steps.append(Step("sqrt", 1))
        elif token.kind == "(":
            self.expression(0, depth + 1)
            self.expect(")")
        elif token.kind == "number":
            value = float(token.text.replace("−", "-"))
            if not math.isfinite(value):
                raise FormulaError(f"{token.text[:20]} is too large for a number. Use other units.")
            self.steps.append(Step("number", value))
        elif token.kind == "name" and self.tokens[-1].kind == "(":
            self.call(token, depth)
        elif token.kind == "name":
            self.steps.append(Step("name", token.text))
        elif token.kind == "end":
            raise FormulaError("the formula ends too soon. Add a number or a name after the last sign.")
        else:
            raise FormulaError(
                f'a number or a name is missing before "{token.text}" at character {token.position}. Add one.'
            )

    def call(self, token: _Token, depth: int) -> None:
        name = _ALIASES.get(token.text.lower(), token.text.lower())
        if name not in _ARITY:
            hint = hints.for_unknown_function(token.text, [*_ARITY, "ln"])
            raise FormulaError(f'unknown function "{token.text}". {hint}')
        wanted = _ARITY[name]
        separators: list[int] = []  # The position of the opening bracket, and then of each comma.
        while not separators or self.tokens[-1].kind == ",":
            separators.append(self.tokens.pop().position)
            self.expression(0, depth + 1)
            if wanted is None and len(separators) > 1:
                self.steps.append(Step(name, 2))
        self.expect(")")
        self.check_commas(separators[1:])
        count = len(separators)
        count_fits = count >= 2 if wanted is None else count == wanted
        if not count_fits:
            takes = {None: "two or more arguments", 1: "one argument"}.get(wanted, f"{wanted} arguments")
            base = ' The logarithm of x to the base b is "log(x) / log(b)".' if name == "log" else ""
            raise FormulaError(
                f"{token.text} takes {takes}, not {count}. Commas separate arguments; decimals take a point.{base}"
            )
        if wanted is not None:
            self.steps.append(Step(name, count))

    def check_commas(self, positions: list[int]) -> None:
        """In max(0,5 * a, b) the first comma is a decimal mark, to judge by the space after the other."""
        if not any(self.text[position].isspace() for position in positions):
            return
        for position in positions:
            up_to_next_character = self.text[max(position - _LOOK_BACK, 0) : position + 1]
            if re.search(r"(?<![\w.])[0-9]+,[0-9]$", up_to_next_character):
                raise FormulaError(
                    f"the comma at character {position} may be a decimal mark. Write decimals with a point, "
                    "and a space after each comma between arguments."
                )

    def expect(self, kind: str) -> None:
        token = self.tokens.pop()
        if token.kind == kind:
            return
        at = f'"{token.text}" at character {token.position}'
        if token.kind == "end":
            raise FormulaError('a bracket is not closed. Add the missing ")".')
        if token.kind == ")":
            raise FormulaError(f'{at} closes no bracket. Remove it, or add the missing "(".')
        if token.kind == ",":
            raise FormulaError(f"{at} is outside a function. {hints.for_comma(self.text, token.position - 1)}")
        hint = hints.for_missing_operator(self.text, token.position - 1, [*_ARITY, *_ALIASES])
        raise FormulaError(f"{at} cannot follow what stands before it. {hint}")
