"""The text of a TOML file to nested tables, with the likely slip where it does not parse."""

import re
import tomllib
from pathlib import Path
from typing import Any

from calib.errors import StudyError, located

ZIP, OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def parse_toml(text: str, path: Path) -> dict[str, Any]:
    # The parser's time and memory grow with the square of the parts of a key.
    dotted = (line for line in text.split("\n") if line.count(".") >= 100)
    if any(re.search(r"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){100}""", line) for line in dotted):
        raise StudyError(f"{path}: a key is nested more than 100 deep. Simplify it.")
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            # Text from a web page or a word processor has spaces that look like any other.
            return tomllib.loads(text := re.sub("[\u00a0\u2009\u202f]", " ", text))
    except tomllib.TOMLDecodeError as error:
        raise StudyError(_explained(path, text, str(error))) from None
    except (RecursionError, ValueError):
        raise StudyError(f"{path}: a value is nested too deep or has too many digits. Simplify it.") from None


def _explained(path: Path, text: str, error: str) -> str:
    """TOML's own message, with the line and the likely slip."""
    lines = text.rstrip().split("\n")
    cause, _, where = error.rpartition(" (at ")
    number = min(int(match[1]), len(lines)) if (match := re.match(r"line (\d+)", where)) else len(lines)
    line = lines[number - 1].strip()[:2000]
    bare = re.sub(r'"[^"]*"|\[[^\]]*\]|#.*', '""', line)
    if line.startswith("```"):
        hint = "Remove the lines with ```, which came with the copy."
    elif re.search("[“”„‘’]", bare):
        hint = 'Replace the curly quotes with straight ones (").'
    elif re.search(r"=\s*[-+]?\d+,\d", bare):
        hint = "Write decimals with a point, not a comma."
    elif re.search(r"=\s*[−–]\s*\d", bare):
        hint = "Write the minus sign of a number as a hyphen (-)."
    elif "\\" in line and ("scape" in cause or "hex" in cause):
        hint = "Write a path with / in place of \\."
    elif re.search(r"=\s*(True|TRUE|False|FALSE)\b", bare):
        hint = "Write true and false in lower case."
    elif "overwrite" in cause or "twice" in cause or "Duplicate" in cause:
        hint = "A name or a section stands twice. Remove one."
    elif re.search(r"=\s*[-+]?(\.\d|\d+\.(?!\d))", bare):
        hint = "Write a digit on each side of the decimal point, as in 0.5."
    elif re.search(r"[^\x00-\x7f][^=,]*=|^\[[^\"']*[^\x00-\x7f]", line if line.startswith("[") else bare):
        hint = 'Put a name with other than English letters in quotes, as in "θ_R" = ...'
    elif bare.count("{") > bare.count("}"):
        hint = "A table in { } must close on the line where it opens."
    else:
        hint = 'Write key = value, with texts, formulas and percentages in quotes: g = "R - S".'
    return located(str(path), f"line {number}", f"this is not valid TOML ({cause}): {line[:80]}\n  {hint}")
