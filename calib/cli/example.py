"""`calib example` and `calib library`: what ships with calib."""

from pathlib import Path
from typing import Annotated

import typer

import calib
from calib.cli.delivery import Delivery
from calib.cli.output import AsJson, emit
from calib.errors import StudyError
from calib.examples import example_files, example_titles
from reports import Column, Document, Section, Table, Text
from reports.files import replacing


def example(
    name: Annotated[str | None, typer.Argument(help="The study to copy. Without it, list them.")] = None,
    folder: Annotated[Path, typer.Option(metavar="DIR", help="Where to put the copy.")] = Path(),
    xlsx: Annotated[Path | None, typer.Option(metavar="FILE", help="Write it as a workbook, to fill in.")] = None,
    as_json: AsJson = False,
) -> None:
    """List the studies that ship with calib, or copy one."""
    if xlsx and (name is None or xlsx.suffix.lower() != ".xlsx"):
        raise StudyError("--xlsx: name an example and a workbook, as in: calib example tie-rod --xlsx study.xlsx")
    if name is None:
        _list_examples(as_json)
    else:
        _copy_example(name, folder, xlsx, as_json)


def library() -> Delivery:
    """List the probabilistic models, the priors and the ready studies of codes."""
    return Delivery(calib.models())


def _list_examples(as_json: bool) -> None:
    titles = example_titles()
    columns = [Column("name", list(titles)), Column("study", list(titles.values()))]
    table = Table(columns, note="Copy one with: calib example NAME")
    listing = [{"name": name, "title": title} for name, title in titles.items()]
    emit(
        as_json,
        lambda: {"format": 1, "task": "example", "examples": listing},
        lambda: Document("Examples", [Section("", [table])]),
    )


def _copy_example(name: str, folder: Path, xlsx: Path | None, as_json: bool) -> None:
    study, *companions = example_files(name)
    destination = folder / (xlsx or study.name)
    if xlsx:
        written = _write_workbook(name, destination, companions)
    else:
        written = _write(_copies([study, *companions], destination.parent))
    files = [str(path) for path in dict.fromkeys([destination, *written])]
    first_line = study.read_text(encoding="utf-8").partition("\n")[0]
    how_to_run = first_line.removeprefix("# ").replace(study.name, files[0])
    blocks = [Text(f"Wrote {', '.join(files)}."), Text(how_to_run)]
    emit(
        as_json,
        lambda: {"format": 1, "task": "example", "files": files},
        lambda: Document("Example", [Section("", blocks)]),
    )


def _write_workbook(name: str, workbook: Path, companions: list[Path]) -> list[Path]:
    """Returns the files written beside it. CSV tables need no copy, as they become its sheets."""
    from calib.tasks.convert import write_template

    if workbook.exists():  # It may have been filled in.
        raise StudyError(f"{workbook}: another file has this name. Move it, or choose another name.")
    copies = _copies([source for source in companions if source.suffix != ".csv"], workbook.parent)
    write_template(name, workbook)
    return _write(copies)


def _copies(sources: list[Path], folder: Path) -> dict[Path, bytes]:
    """The path and the content of each copy. None may replace a file that differs from it."""
    copies = {folder / source.name: source.read_bytes() for source in sources}
    changed = [path for path, data in copies.items() if path.is_file() and path.read_bytes() != data]
    if changed:
        raise StudyError(*(f"{path}: another file has this name. Move it, or choose a --folder." for path in changed))
    return copies


def _write(copies: dict[Path, bytes]) -> list[Path]:
    for path, data in copies.items():
        with replacing(path) as temporary:
            temporary.write_bytes(data)
    return list(copies)
