"""An equation as MathML, with only the brackets that its meaning needs."""

from html import escape
from typing import NamedTuple

from reports.document import Equation
from reports.symbols import Symbols, legible

_MOST_STEPS = 300
_EQUATION, _OR, _AND, _COMPARISON, _SUM, _PRODUCT, _SIGNED, _FRACTION, _POWER, _ATOM = range(10)
"""How tightly each kind of term binds."""
_INFIX = {
    "or": (_OR, "or"),
    "and": (_AND, "and"),
    "<": (_COMPARISON, "&lt;"),
    "<=": (_COMPARISON, "≤"),
    ">": (_COMPARISON, "&gt;"),
    ">=": (_COMPARISON, "≥"),
    "==": (_COMPARISON, "="),
    "!=": (_COMPARISON, "≠"),
    "+": (_SUM, "+"),
    "-": (_SUM, "−"),
    "*": (_PRODUCT, "·"),
}
_FUNCTIONS = {"log": "<mi>ln</mi>", "log10": "<msub><mi>log</mi><mn>10</mn></msub>"}


class _Part(NamedTuple):
    runs: tuple[str, ...]
    """A line may break between these."""
    binding: int

    @property
    def whole(self) -> str:
        return f"<mrow>{''.join(self.runs)}</mrow>"


def mathml(equation: Equation, symbols: Symbols) -> str:
    """Browsers do not break a line within <math>, so each term has its own. A very long formula stays as typed."""
    if len(equation.steps) > _MOST_STEPS:
        return f"<code>{escape(legible(equation.text))}</code>"
    stack: list[_Part] = []
    for kind, value in equation.steps:
        if kind == "number":
            stack.append(_number(float(value)))
        elif kind == "name":
            stack.append(_name(str(value), symbols))
        else:
            arguments = [stack.pop() for _ in range(int(value))]
            stack.append(_applied(kind, arguments[::-1]))
    return "<wbr>".join(f'<math displaystyle="true">{run}</math>' for run in stack[0].runs)


def _number(value: float) -> _Part:
    digits, _, exponent = f"{value:.15g}".partition("e")
    if value < 0:
        digits = digits.replace("-", "−")
    if not exponent:
        return _Part((f"<mn>{digits}</mn>",), _SIGNED if value < 0 else _ATOM)
    power = f"<msup><mn>10</mn><mn>{str(int(exponent)).replace('-', '−')}</mn></msup>"
    return _Part((f"<mn>{digits}</mn><mo>×</mo>{power}",), _PRODUCT)


def _name(name: str, symbols: Symbols) -> _Part:
    head, tail = (escape(legible(part)) for part in symbols.parts(name))
    letter = f"<mi>{'π' if name == 'pi' else head}</mi>"
    return _Part((f"<msub>{letter}<mtext>{tail}</mtext></msub>" if tail else letter,), _ATOM)


def _fenced(inner: str, left: str = "(", right: str = ")") -> str:
    # Brackets grow only around what is tall, since without a font for mathematics they grow badly.
    sign = "<mo>" if "<mfrac>" in inner else '<mo stretchy="false" lspace="0" rspace="0">'
    return f"<mrow>{sign}{left}</mo>{inner}{sign}{right}</mo></mrow>"


def _bracketed_below(part: _Part, binding: int) -> _Part:
    """In brackets if it binds less tightly than ``binding``."""
    return part if part.binding >= binding else _Part((_fenced(part.whole),), _ATOM)


def _applied(operation: str, parts: list[_Part]) -> _Part:
    first, last = parts[0], parts[-1]
    if operation == "=":
        return _joined(first, "=", last, _EQUATION)
    if operation in _INFIX:
        return _infix(operation, first, last)
    if operation == "neg":
        return _Part((f"<mo>−</mo>{_bracketed_below(first, _FRACTION).whole}",), _SIGNED)
    if operation == "/":
        return _Part((f"<mfrac>{first.whole}{last.whole}</mfrac>",), _FRACTION)
    if operation == "^":
        return _Part((f"<msup>{_bracketed_below(first, _ATOM).whole}{last.whole}</msup>",), _POWER)
    if operation == "sqrt":
        return _Part((f"<msqrt>{first.whole}</msqrt>",), _POWER)
    if operation == "abs":
        return _Part((_fenced(first.whole, "|", "|"),), _ATOM)
    arguments = _fenced('<mo separator="true">,</mo>'.join(part.whole for part in parts))
    return _Part((_FUNCTIONS.get(operation, f"<mi>{escape(operation)}</mi>") + arguments,), _POWER)


def _infix(operation: str, left: _Part, right: _Part) -> _Part:
    binding, sign = _INFIX[operation]
    left_binding = binding + 1 if binding == _COMPARISON else binding
    if binding >= _SUM and right.runs[0].startswith(("<mo>−", "<mn>−")):
        right_binding = _ATOM  # No two signs stand side by side.
    elif operation in ("+", "*"):
        right_binding = binding
    else:
        right_binding = binding + 1
    return _joined(_bracketed_below(left, left_binding), sign, _bracketed_below(right, right_binding), binding)


def _joined(left: _Part, sign: str, right: _Part, binding: int) -> _Part:
    space = "0.12em" if binding == _PRODUCT else "0.25em"
    joint = f'<mo form="infix" lspace="{space}" rspace="{space}">{sign}</mo>'
    if binding == _PRODUCT:
        return _Part(("".join((*left.runs, joint, *right.runs)),), binding)
    return _Part((*left.runs, joint + right.runs[0], *right.runs[1:]), binding)
