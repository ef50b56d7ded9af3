"""Characters spelt out in ASCII, for a console that lacks them."""

import re
import unicodedata

from reports.symbols import GREEK

_SPELT = {
    **{letter: name for name, letter in GREEK.items()},
    **{"Σ": "sum", "Π": "product", "Δ": "delta", "∂": "d", "∇": "grad", "√": "sqrt", "∞": "inf"},
    **{"∫": "integral", "≈": "~", "≠": "!=", "±": "+/-", "½": "1/2", "‖": "||", "′": "'"},
    **{"§": "sec.", "°": "deg", "‰": " per mille", "µ": "u", "ß": "ss", "✓": "ok", "✗": "x"},
    **dict.fromkeys("≤≦⩽", "<="),
    **dict.fromkeys("≥≧⩾", ">="),
    **dict.fromkeys("−–—‐‑─", "-"),
    **dict.fromkeys("·⋅∙∗•", "*"),
    **dict.fromkeys("÷∕⁄", "/"),
    **dict.fromkeys("‘’", "'"),
    **dict.fromkeys("“”„", '"'),
    "×": "x",
}
_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻ⁿᵃᵏ"
_PIECE = re.compile(f"[{_SUPERSCRIPTS}]+|[^\\x00-\\x7f]")
"""An exponent is spelt as a whole, so that Φ⁻¹ becomes Phi^-1 also where the encoding has the ¹."""


def spelt_out(text: str, encoding: str) -> str:
    """What the encoding has stays as it is. What has no spelling becomes a question mark."""

    def piece(match: re.Match[str]) -> str:
        try:
            match[0].encode(encoding)
        except UnicodeEncodeError:
            return _in_ascii(match[0])
        return match[0]

    return _PIECE.sub(piece, text)


def _in_ascii(piece: str) -> str:
    if piece in _SPELT:
        return _SPELT[piece]
    # This gives the plain form of subscripts, superscripts and …, and parts an accent from its letter.
    plain = (char for char in unicodedata.normalize("NFKD", piece) if not unicodedata.combining(char))
    spelling = "".join(char if char.isascii() else _SPELT.get(char, "?") for char in plain)
    return f"^{spelling}" if piece[0] in _SUPERSCRIPTS else spelling
