"""The text of a TOML file to nested tables, with the likely slip where it does not parse."""

import re
import tomllib
from pathlib import Path
from typing import Any

from calib.errors import StudyError, located

_DEEPEST_KEY = 100
"""The parser's time and memory grow with the square of the parts of a key."""
_TOO_DEEP = rf"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){{{_DEEPEST_KEY}}}"""
_SEARCHED_CHARACTERS, _QUOTED_CHARACTERS = 2000, 80
"""Of a faulty line."""


def parse_toml(text: str, path: Path) -> dict[str, Any]:
    dotted = (line for line in text.split("\n") if line.count(".") >= _DEEPEST_KEY)
    if any(re.search(_TOO_DEEP, line) for line in dotted):
        raise StudyError(f"{path}: a key is nested more than {_DEEPEST_KEY} deep. Simplify it.")
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            # Text from a web page or a word processor has spaces that look like any other.
            text = re.sub("[\u00a0\u2009\u202f]", " ", text)
            return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise StudyError(_explained(path, text, str(error))) from None
    except (RecursionError, ValueError):
        raise StudyError(f"{path}: a value is nested too deep or has too many digits. Simplify it.") from None


def _explained(path: Path, text: str, error: str) -> str:
    """TOML's own message, with the line and the likely slip."""
    lines = text.rstrip().split("\n")
    cause, _, where = error.rpartition(" (at ")
    stated = re.match(r"line (\d+)", where)
    number = min(int(stated[1]), len(lines)) if stated else len(lines)
    line = lines[number - 1].strip()[:_SEARCHED_CHARACTERS]
    message = f"this is not valid TOML ({cause}): {line[:_QUOTED_CHARACTERS]}\n  {_hint(line, cause)}"
    return located(str(path), f"line {number}", message)


def _hint(line: str, cause: str) -> str:
    """The way out of the first slip that fits the line and the parser's ``cause``."""
    bare = re.sub(r'"[^"]*"|\[[^\]]*\]|#.*', '""', line)  # Without texts, lists and comments.
    with_names = line if line.startswith("[") else bare
    slips = [
        (line.startswith("```"), "Remove the lines with ```, which came with the copy."),
        (re.search("[“”„‘’]", bare), 'Replace the curly quotes with straight ones (").'),
        (re.search(r"=\s*[-+]?\d+,\d", bare), "Write decimals with a point, not a comma."),
        (re.search(r"=\s*[−–]\s*\d", bare), "Write the minus sign of a number as a hyphen (-)."),
        ("\\" in line and ("scape" in cause or "hex" in cause), "Write a path with / in place of \\."),
        (re.search(r"=\s*(True|TRUE|False|FALSE)\b", bare), "Write true and false in lower case."),
        (
            "overwrite" in cause or "twice" in cause or "Duplicate" in cause,
            "A name or a section stands twice. Remove one.",
        ),
        (
            re.search(r"=\s*[-+]?(\.\d|\d+\.(?!\d))", bare),
            "Write a digit on each side of the decimal point, as in 0.5.",
        ),
        (
            re.search(r"[^\x00-\x7f][^=,]*=|^\[[^\"']*[^\x00-\x7f]", with_names),
            'Put a name with other than English letters in quotes, as in "θ_R" = ...',
        ),
        (bare.count("{") > bare.count("}"), "A table in { } must close on the line where it opens."),
    ]
    general = 'Write key = value, with texts, formulas and percentages in quotes: g = "R - S".'
    return next((hint for fits, hint in slips if fits), general)
