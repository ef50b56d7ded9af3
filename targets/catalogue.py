"""The shipped tables, each read when it is first asked for."""

from functools import cache
from importlib.resources import files

from targets.errors import TargetError
from targets.reading import parse_table
from targets.spelling import choose_from, folded, listed, plain
from targets.tables import Table

_DATA = files("targets") / "data"
# These are listed in this order, and need not be read to learn their standard. The first edition is the default.
_INDEXED = {
    "EN1990": ("en1990-2002", "en1990-2023"),
    "ISO13822": ("iso13822",),
    "JCSS": ("jcss",),
    "NEN8700": ("nen8700",),
    "ISO2394": ("iso2394-2015", "iso2394-1998"),
    "fib80": ("fib80",),
    "ASCE7": ("asce7",),
    "AASHTO": ("aashto",),
    "CSAS6": ("csas6",),
}


@cache
def _files() -> dict[str, tuple[str, ...]]:
    """The files of each standard. One that is not indexed comes after those that are."""
    stems_of: dict[str, tuple[str, ...]] = dict(_INDEXED)
    visible = (file.name for file in _DATA.iterdir() if not file.name.startswith("."))
    shipped = {name.removesuffix(".toml") for name in visible if name.endswith(".toml")}
    for stem in sorted(shipped.difference(*_INDEXED.values())):
        name = _read(stem).name
        stems_of[name] = (*stems_of.get(name, ()), stem)
    return stems_of


@cache
def _read(stem: str) -> Table:
    return parse_table((_DATA / f"{stem}.toml").read_bytes(), stem)


def names() -> tuple[str, ...]:
    return tuple(_files())


def standards() -> tuple[Table, ...]:
    """Every edition of every shipped standard; the default edition of each comes first."""
    return tuple(edition for name in names() for edition in editions(name))


def table(name: object, edition: object = None) -> Table:
    """A shipped table. The name may carry the edition, as in "EN 1990:2023"."""
    named = _named(name)
    if edition is None:
        return named[0]
    for candidate in named:
        if candidate.has_edition(edition):
            return candidate
    known = listed(candidate.edition for candidate in named)
    way_out = f"Choose from {known}." if known else "Leave `edition` out."
    raise TargetError(f'there is no edition "{plain(edition)}" of {plain(name)} here. {way_out}', "edition")


def editions(name: str) -> tuple[Table, ...]:
    return tuple(map(_read, _files()[name]))


def _named(name: object) -> list[Table]:
    """The editions that a name spells. The likely standards are tried first, so that the others stay unread."""
    word = folded(name).replace(":", "")
    likely = [known for known in names() if word.startswith(folded(known))]
    for known in (*likely, *names()):
        matching = [edition for edition in editions(known) if word in _spellings(edition)]
        if matching:
            return matching
    raise TargetError(
        f'unknown standard "{plain(name)}". {choose_from(name, names())} For a table of your own, give `file`.',
        "standard",
    )


def _spellings(edition: Table) -> set[str]:
    endings = ("", edition.edition, *edition.edition_aliases)
    standard_names = (edition.name, *edition.aliases)
    return {folded(name + ending).replace(":", "") for name in standard_names for ending in endings}
