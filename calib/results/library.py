"""The result of `models`: what the library holds."""

from calib.results.record import Record, Warned


class LibraryEntry(Record):
    """A model of a variable, or a prior for test results. It has only the numbers that its source gives."""

    name: str
    """As a study names it, such as "eurocode/steel"."""
    kind: str
    """Either "model" or "prior"."""
    source: str
    """The publication that it is from."""
    status: str
    """How far it was checked: a key of ``calib.library.CHECKED``."""
    label: str | None = None
    """What a model describes."""
    dist: str | None = None
    """A model's family."""
    mean: float | None = None
    """A model's mean. Only its ratio to `nominal` counts."""
    nominal: float | None = None
    """The nominal value that goes with `mean`."""
    bias: float | None = None
    """The mean over the nominal value."""
    fractile: float | None = None
    """The probability of a value below the nominal one."""
    cov: float | None = None
    """The coefficient of variation."""
    std: float | None = None
    """The standard deviation, in `unit`."""
    period: float | None = None
    """The years over which a load is the maximum."""
    unit: str | None = None
    """Of a model that is not relative to its nominal value."""
    log_mean: float | None = None
    """A prior's mean of the logarithm."""
    n: int | None = None
    """The number of tests that `log_mean` is worth."""
    log_std: float | None = None
    """A prior's standard deviation of the logarithm."""
    dof: int | None = None
    """The degrees of freedom of `log_std`."""
    note: str | None = None
    """What to know before using it."""


class ReadyStudy(Record):
    """A shipped study of a code."""

    name: str
    """As `calib example` takes it."""
    title: str
    """The study's own title."""


class Library(Warned):
    title: str
    """The heading of the report."""
    studies: tuple[ReadyStudy, ...]
    """The ready studies of codes."""
    results: tuple[LibraryEntry, ...]
    """The models, then the priors."""
