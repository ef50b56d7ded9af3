"""A study to and from TOML and workbooks."""
