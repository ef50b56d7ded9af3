"""Table files, the shipped ones and a user's alike. Every fault in a file is reported at once."""

import codecs
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import combinations
from os import PathLike
from pathlib import Path
from typing import Any

from targets import fields
from targets.errors import TargetError, raise_all
from targets.spelling import Pairs, assignments, by_folded_name, choose_from, folded, plain, positive, years
from targets.tables import Factor, Key, Record, Table


def read_table(path: str | PathLike[str]) -> Table:
    """A user's table, such as a national annex or an owner's rule."""
    path = Path(path)
    try:
        data = path.read_bytes()
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or str(error)
        raise TargetError(f'cannot read "{path}": {cause.lower()}. Correct the path.', "file") from None
    return replace(parse_table(data, path.name), file=path.name)


def parse_table(data: bytes, file: str) -> Table:
    reader = _Reader(file)
    top = reader.read(_document(data, file), fields.FILE | fields.VALUE, "")
    keys = reader.keys(top.get("keys", {}))
    # Faults in the head would come back as a fault of every value.
    raise_all(reader.faults)
    records = dict(reader.records(top, keys))
    factors = tuple(reader.factors(top.get("factors", [])))
    raise_all(reader.faults)
    reader.check_together(records)
    raise_all(reader.faults)
    name, edition = top.get("standard") or Path(file).stem, top.get("edition", "")
    return Table(
        name=name,
        title=top.get("title", ""),
        edition=edition,
        keys=keys,
        records=tuple(records.values()),
        factors=factors,
        label=top.get("label") or (f"{name}:{edition}" if edition else name),
        default_period=top.get("default_period"),
        aliases=top.get("aliases", ()),
        edition_aliases=top.get("edition_aliases", ()),
    )


def _encoding(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if 0 in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8-sig"


def _document(data: bytes, file: str) -> dict[str, Any]:
    try:
        return tomllib.loads("\n".join(data.decode(_encoding(data)).splitlines()))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        message = f'in "{file}", line {line}: the text is neither UTF-8 nor UTF-16. Save it as UTF-8.'
    except tomllib.TOMLDecodeError as error:
        message = f'in "{file}": not valid TOML: {error}. Correct that line.'
    raise TargetError(message, "file")


@dataclass(frozen=True)
class _Part:
    """Values that share some fields. Those at the top of the file are a part that shares none."""

    prefix: str
    """Leads the place of each of its values."""
    fields: Mapping[str, Any]
    sound: bool


@dataclass
class _Reader:
    """Reads the sections of one file, and collects their faults."""

    file: str
    faults: list[TargetError] = field(default_factory=list)

    def fault(self, place: str, message: str) -> None:
        where = f", {place.strip(', ')}" if place else ""
        self.faults.append(TargetError(f'in "{self.file}"{where}: {message}', "file"))

    @contextmanager
    def at(self, place: str) -> Iterator[None]:
        try:
            yield
        except TargetError as error:
            self.fault(place, str(error))

    def read(self, section: Mapping[str, object], readers: Mapping[str, fields.Reader], place: str) -> dict[str, Any]:
        """The section's sound fields, under their own names."""
        names = {folded(name): name for name in readers}
        sound = {}
        with self.at(place):
            for word, (typed, value) in by_folded_name(section).items():
                if word not in names:
                    self.fault(place, f'unknown key "{typed}". {choose_from(typed, readers)}')
                    continue
                name = names[word]
                with self.at(f"{place}, {typed}"):
                    sound[name] = readers[name](value, name)
        return sound

    def keys(self, section: Mapping[str, object]) -> tuple[Key, ...]:
        keys = []
        with self.at("keys"):
            for name, entry in by_folded_name(section).values():
                place = f"keys.{name}"
                with self.at(place):
                    _refuse_reserved(name)
                    faults_before = len(self.faults)
                    in_full = entry if isinstance(entry, dict) else {"choices": entry}
                    given = self.read(in_full, fields.KEY, place)
                    if len(self.faults) == faults_before:
                        keys.append(_key(name, given))
        return tuple(keys)

    def records(self, top: dict[str, Any], keys: tuple[Key, ...]) -> Iterator[tuple[str, Record]]:
        """Each sound value, after its place."""
        readers = fields.VALUE | {key.name: _choice_reader(key) for key in keys}
        for part in self.parts(top, readers | fields.PART):
            for count, section in enumerate(part.fields.get("values", []), 1):
                place = f"{part.prefix}value {count}"
                faults_before = len(self.faults)
                value = self.read(section, readers, place)
                if part.sound and len(self.faults) == faults_before:
                    with self.at(place):
                        yield place, _record((top, part.fields, value), keys)

    def parts(self, top: dict[str, Any], readers: Mapping[str, fields.Reader]) -> list[_Part]:
        parts = [_Part("", {"values": top.get("values", [])}, sound=True)]
        for count, section in enumerate(top.get("parts", []), 1):
            place = f"part {count}"
            faults_before = len(self.faults)
            given = self.read(section, readers, place)
            sound = len(self.faults) == faults_before
            parts.append(_Part(f"{place}, ", given, sound))
            if sound and not given.get("values"):
                self.fault(place, "there are no values. Add `values`, or remove the part.")
        return parts

    def factors(self, sections: list[Mapping[str, object]]) -> Iterator[Factor]:
        for count, section in enumerate(sections, 1):
            place = f"factor {count}"
            given = self.read(section, fields.FACTOR, place)
            values = given.pop("values", None)
            with self.at(place):
                if not values or "name" not in given:
                    raise TargetError("a factor needs `name` and `values`. Give both.")
                for case, value in values.items():
                    yield Factor(case=case, value=positive(value, case), **given)

    def check_together(self, records: Mapping[str, Record]) -> None:
        """No set of keys may find two answers."""
        if not records:
            self.fault("", "there are no values. Add `values = [{ beta = 3.8, period = 50 }]`.")
        for (first, one), (second, other) in combinations(records.items(), 2):
            if _told_apart(one, other):
                continue
            keys_of_both = dict(one.keys) | dict(other.keys)
            case = assignments(tuple(keys_of_both.items())) or "every case"
            if one.keys != other.keys or one.period == other.period:
                self.fault(second, f"{first} also holds for {case}. Remove one, or tell them apart by a key.")
            elif one.other_periods != other.other_periods or one.other_periods == "same":
                self.fault(
                    second,
                    f"{first} gives {case} for another period. "
                    'Set `other_periods` of both to "convert", or of both to "refuse".',
                )


def _told_apart(one: Record, other: Record) -> bool:
    """Whether a key that both have differs between them."""
    choices = dict(other.keys)
    return any(name in choices and choices[name] != choice for name, choice in one.keys)


def _refuse_reserved(name: str) -> None:
    if folded(name) in fields.RESERVED:
        raise TargetError(
            f'"{name}" has a meaning of its own in a table. '
            "Move it above the line [keys], or give the key another name."
        )


def _choice_reader(key: Key) -> fields.Reader:
    return lambda value, _: key.choice(value)


def _key(name: str, given: Mapping[str, Any]) -> Key:
    if "choices" not in given:
        raise TargetError('the choices are missing. Add `choices = ["A", "B"]`.')
    key = Key(name, given["choices"])
    aliases = given.get("aliases", {})
    for one, other in combinations((*key.choices, *aliases), 2):
        if folded(one) == folded(other):
            raise TargetError(f'"{plain(one)}" and "{plain(other)}" read the same. Rename or remove one.')
    key = replace(key, aliases=tuple((word, key.choice(choice)) for word, choice in aliases.items()))
    return replace(key, default=key.choice(given["default"])) if "default" in given else key


def _record(levels: tuple[Mapping[str, Any], ...], keys: tuple[Key, ...]) -> Record:
    """The innermost level sets each field, except that notes and warnings add up."""
    merged = {name: value for level in levels for name, value in level.items()}
    given = {name: value for name, value in merged.items() if name in fields.VALUE}
    if "beta" not in given:
        raise TargetError("there is no reliability index. Add `beta`.")
    beta, beta_max = given.pop("beta")
    for name in ("note", "warning"):
        given.pop(name, None)
        given[f"{name}s"] = tuple(line for level in reversed(levels) for line in level.get(name, ()))
    stated_for = _stated_for(given.pop("stated_for", {}), keys)
    chosen = tuple((key.name, merged[key.name]) for key in keys if key.name in merged)
    record = Record(chosen, beta, beta_max, stated_for=stated_for, **given)
    if record.period is None and record.other_periods != "same":
        raise TargetError(
            'a β means nothing without its period. Add `period`, or `other_periods = "same"` if it holds for any.'
        )
    if record.period and record.min_period and record.period < record.min_period:
        raise TargetError(f"the period is below the minimum of {years(record.min_period)}. Correct one.")
    return record


def _stated_for(section: Mapping[str, object], keys: tuple[Key, ...]) -> Pairs:
    by_name = {folded(key.name): key for key in keys}
    stated = []
    for name, value in section.items():
        key = by_name.get(folded(name))
        if key is None:
            raise TargetError(f'"{name}" in `stated_for` is not a key. Add it to [keys], or correct it.')
        stated.append((key.name, key.choice(value)))
    return tuple(stated)
