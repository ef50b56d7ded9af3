"""How large an input may be. Each limit is far above real use, and is tested before the memory is taken.

Those of one formula are in calib.formulas.parse. docs/input.md lists them all.
"""

MAX_SITUATIONS = 10_000_000
MAX_RESULT_SIZE = 650_000_000
"""Over all rows of a result: ROW_SIZE for each, and 1 for each variable of its limit state.

A unit takes about 40 bytes, so a result at the limit fills most of 24 GB.
"""
ROW_SIZE = 5
MAX_ROWS = MAX_RESULT_SIZE // ROW_SIZE
MAX_VARIABLES = 2_000
MAX_NAMES = 20_000
"""Entries in any other section."""
MAX_STEPS = 1_000_000
"""Numbers, names and operations in all formulas together. A named formula counts once, however often it is used."""

MAX_STUDY_BYTES = 64 * 2**20
MAX_TABLE_BYTES = 2**30
MAX_UNPACKED_BYTES = 2**30
MAX_COLUMNS = 16_384
MAX_CELLS = 100_000_000


def size_text(count: int) -> str:
    """A count of bytes as a message gives it."""
    return f"{count / 2**30:.3g} GB" if count >= 2**30 else f"{count / 2**20:.3g} MB"
