"""Names as symbols: gamma_G reads as γ with the subscript G."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Literal, TypeAlias

Piece: TypeAlias = tuple[Literal["text", "subscript", "code"], str]

_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho sigma tau upsilon "
    "phi chi psi omega"
)
GREEK = dict(zip(_NAMES.split(), "αβγδεζηθικλμνξοπρστυφχψω", strict=True))
GREEK |= {name.capitalize(): letter.upper() for name, letter in GREEK.items() if letter in "γδθλξπσφψω"}
_WORDS = ("beta", "gamma")
"""Alone, these would pass for the reliability index or a partial factor, or be the name of a distribution."""
_BUILT_IN = ("P_f,t", "P_f", "β_t", "γ_M", "γ_m", "k_n", "k_d,n", "η_d", "σ_E", "σ_R")
_TOKEN = re.compile(r"`[^`]+`|(?<![\w.\-/\\])(?:P_f,t|k_d,n)(?!\w)|\w+(?:\.\w+)*")
_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def legible(text: str) -> str:
    """Without control codes, which XML forbids or which turn the direction of writing."""
    return _CONTROL.sub(" ", text)


def _parts(name: str) -> tuple[str, str]:
    head, _, tail = name.partition("_")
    if name in _WORDS or "" in name.split("_") or (head not in GREEK and len(head) > 1):
        return name, ""
    return GREEK.get(head, head), tail.replace("_", ",")


class Symbols:
    """The names of one document. Two that would look alike both stay as typed."""

    def __init__(self, names: Iterable[str] = ()) -> None:
        given = {name: _parts(name) for name in names}
        counts = Counter(given.values())
        self._known = {name: _parts(name) for name in _BUILT_IN}
        self._known |= {name: parts if counts[parts] == 1 else (name, "") for name, parts in given.items()}

    def parts(self, name: str) -> tuple[str, str]:
        """The letter and its subscript."""
        return self._known.get(name, (name, ""))

    def pieces(self, text: str) -> Iterator[Piece]:
        """A text in order, with what stands between backticks as code."""
        text, plain, position = legible(text), "", 0
        for match in _TOKEN.finditer(text):
            token = match.group()
            is_code = token.startswith("`")
            head, tail = ("", token[1:-1]) if is_code else self.parts(token)
            plain += text[position : match.start()] + head
            position = match.end()
            if tail:
                if plain:
                    yield "text", plain
                yield ("code" if is_code else "subscript"), tail
                plain = ""
        if rest := plain + text[position:]:
            yield "text", rest

    def plain(self, text: str) -> str:
        """For places that have no subscripts."""
        return "".join(f"_{piece}" if kind == "subscript" else piece for kind, piece in self.pieces(text))
