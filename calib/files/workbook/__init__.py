"""A study as a workbook: a sheet for each section, with the same meaning as in TOML."""
