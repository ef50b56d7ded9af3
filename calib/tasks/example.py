"""The studies and the models that ship with calib."""

from calib import library
from calib.api.study import Study, load
from calib.api.table_result import TableResult
from calib.examples import example_path, example_titles
from calib.present import library as present
from calib.results.library import Library, LibraryEntry, ReadyStudy

_STUDIES_OF_CODES = ("eurocode", "eurocode-6-10ab", "asce7", "aashto")


def example(name: str) -> Study:
    """A shipped study by name; `calib example` lists them.

    >>> import calib
    >>> calib.example("eurocode").size
    810
    """
    return load(example_path(name), allow_python=True)


def models() -> TableResult[Library]:
    """The library: models that a variable can name, priors that evidence can name, and ready studies of codes.

    >>> import calib
    >>> calib.models().results[0].name
    'eurocode/steel'
    """
    entries = tuple(
        LibraryEntry(name=name, kind=kind, **keys)
        for kind in ("model", "prior")
        for name, keys in library.entries(f"{kind}s").items()
    )
    titles = example_titles()
    studies = tuple(ReadyStudy(name=name, title=titles[name]) for name in _STUDIES_OF_CODES)
    return TableResult("library", Library(title="Library", studies=studies, results=entries), present.listing)
