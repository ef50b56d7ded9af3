"""The commands and the Python examples of the manual run, each page in an empty folder."""

import doctest
import re
import shlex
from pathlib import Path

import pytest
from support import run

import calib

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)


def runnable(page):
    blocks = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [(kind, name, text) for kind, name, text in blocks if name or kind in ("console", "python")]


@pytest.mark.parametrize("page", [page for page in PAGES if runnable(page)], ids=lambda page: page.name)
def test_the_examples_of_a_page_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for kind, name, text in runnable(page):
        if name:  # A second block with the same title continues the file.
            with Path(name).open("a", encoding="utf-8") as file:
                file.write(text)
        elif kind == "python":
            exec(compile(text, page.name, "exec"), names)
        else:
            for line in re.findall(r"^\$ calib (.*)", text.replace("\\\n", ""), re.MULTILINE):
                done = run(*shlex.split(line, comments=True))
                assert done.code == 0, f"calib {line}\n{done.err}"
                assert done.out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_of_a_page_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)(?:#([^)]+))?\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]


@pytest.mark.parametrize("name", [name for name in calib.__all__ if name != "targets"])
def test_each_public_name_has_an_example_that_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = getattr(calib, name).__doc__
    example = doctest.DocTestParser().get_doctest(text, {"calib": calib}, name, None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example, clear_globs=False)
    if "X" in example.globs:
        calib.Study(variables={"X": example.globs["X"]}, limit_states={"g": "X"}, analysis={"period": 1})
    assert outcome.attempted
    assert not outcome.failed
