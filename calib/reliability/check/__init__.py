"""The independent check of β: the screening of every row, and sampling where it may change a verdict."""
