"""The studies and the models that ship with calib."""

from calib import library
from calib.api.report import TableResult
from calib.api.study import Study, load
from calib.examples import example_path, example_titles
from calib.present import library as present

_CODES = ("eurocode", "eurocode-6-10ab", "asce7", "aashto")


def example(name: str) -> Study:
    """A shipped study by name; `calib example` lists them.

    >>> import calib
    >>> calib.example("eurocode").size
    810
    """
    return load(example_path(name), allow_python=True)


def models() -> TableResult:
    """The library: models that a variable can name, priors that evidence can name, and ready studies of codes.

    >>> import calib
    >>> calib.models()["results"][0]["name"]
    'eurocode/steel'
    """
    rows = [
        {"name": name, "kind": kind[:-1], **entry}
        for kind in ("models", "priors")
        for name, entry in library.entries(kind).items()
    ]
    titles = example_titles()
    studies = [{"name": name, "title": titles[name]} for name in _CODES]
    return TableResult("library", {"title": "Library", "studies": studies, "results": rows}, present.listing)
