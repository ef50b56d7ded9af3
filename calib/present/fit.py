"""The document of `calib fit`."""

from collections.abc import Iterator, Sequence
from functools import partial

from calib.arrays import floats
from calib.present import live
from calib.present.records import filled, sentence
from calib.results.fit import CandidateFamily, Fit, GroupFit
from reports import Block, Chart, Column, Document, Full, Guide, Live, Section, Series, Table, Text

_MOST_GROUPS = 12
"""That get a headline and a chart."""
_MOST_FAMILY_TABLES = 6
_MOST_RESULTS = 20_000
"""That the report lists."""
_POINTS_DRAWN = 500
"""A larger sample is thinned to between this and twice as many."""


def document(fit: Fit) -> Document:
    warnings = [Text(sentence(text), "warning") for text in fit.warnings]
    family_tables = [_families(row) for row in fit.results[:_MOST_FAMILY_TABLES] if row.families]
    sections = [
        Section("", [*_conclusion(fit), *warnings]),
        Section("Results", [_overview(fit.results), Full(partial(_charts, fit))]),
        Section("Candidate families", family_tables),
        Section("Inputs as understood", [Full(lambda: [_sorted_results(fit)])]),
        Section("Basis", _basis(fit)),
    ]
    return Document(fit.title, sections, frozenset([fit.column]))


def _conclusion(fit: Fit) -> list[Block]:
    rows = fit.results
    if len(rows) == 1:
        return [Text(_values(fit, rows[0]), "headline")]
    if len(rows) <= _MOST_GROUPS:
        return [Full(lambda: [Text(f"{row.group}: {_values(fit, row)}", "headline") for row in rows])]
    return []


def _values(fit: Fit, row: GroupFit) -> str:
    if row.characteristic is None:
        return "No value: the results are too few, or all equal."
    times = " times the prediction" if fit.predicted else ""
    factor = "" if row.partial_factor is None else f", γ_m = {row.partial_factor:.3f}"
    return f"Characteristic value {row.characteristic:.4g}, design value {row.design_value:.4g}{times}{factor}."


def _basis(fit: Fit) -> list[Text]:
    if fit.predicted:
        clause = "D8"
        checked = "The steps of D8 are recalled, not checked against the standard."
    else:
        clause = "D7"
        checked = "The factors k were checked against a transcription of Tables D1 and D2, not against the standard."
    method = (
        f"EN 1990:2002, Annex {clause}: {fit.dist}, with the CoV "
        f"{'unknown' if fit.known_cov is None else 'known'}. The characteristic value is the 5 % fractile of one "
        f"more result, and the design value its fractile at {fit.probability:.3g}. "
        "The conversion factor η_d is not applied."
    )
    return [Text(text, "note") for text in (method, checked, *fit.notes)]


def _overview(rows: Sequence[GroupFit]) -> Table:
    characteristic = Column("characteristic", [row.characteristic for row in rows], ".4g")
    design_value = Column("design value", [row.design_value for row in rows], ".4g")
    ratio = Live(live.RATIO, [characteristic, design_value])
    columns = [
        Column("group", [row.group for row in rows], ""),
        Column("n", [row.n for row in rows], "d"),
        Column("mean", [row.mean for row in rows], ".4g"),
        Column("std", [row.std for row in rows], ".4g"),
        Column("b", [row.b for row in rows], ".4f"),
        Column("CoV", [row.cov for row in rows], ".3f"),
        Column("CoV used", [row.cov_used for row in rows], ".3f"),
        Column("k_n", [row.k_n for row in rows], ".2f"),
        Column("k_d,n", [row.k_dn for row in rows], ".2f"),
        characteristic,
        design_value,
        Column("γ_m", [row.partial_factor for row in rows], ".3f", live=ratio),
    ]
    return Table(filled(columns), name="Overview")


def _quantity(fit: Fit) -> str:
    return f"{fit.column} / {fit.predicted}" if fit.predicted else fit.column


def _charts(fit: Fit) -> Iterator[Chart]:
    for row in fit.results[:_MOST_GROUPS]:
        if row.characteristic is not None:
            yield _probability_paper(fit, row)


def _probability_paper(fit: Fit, row: GroupFit) -> Chart:
    """The test results, with the curves of the best family and of the one that the values rest on."""
    paper = row.probability_paper
    step = max(len(paper.x) // _POINTS_DRAWN, 1)
    series = [Series("test results", list(paper.x[::step]), list(paper.z[::step]), "points", 2)]
    families = [family for rank, family in enumerate(row.families) if rank == 0 or family.dist == fit.dist]
    for colour, family in enumerate(families):
        x, z = floats(family.paper.x).tolist(), list(family.paper.z)
        series.append(Series(family.dist, x, z, "line" if family.dist == fit.dist else "dashed", colour))
    values = {"characteristic": row.characteristic, "design value": row.design_value}
    guides = [Guide(f"{name} {value:.4g}", "x", value) for name, value in values.items() if value is not None]
    title = "The results on normal probability paper"
    if row.group:
        title += f" ({row.group})"
    note = "The curves are fits by maximum likelihood. The two values also allow for how few the tests are."
    return Chart("paper", title, _quantity(fit), "Φ⁻¹(F)", series, guides, note if families else "")


def _sorted_results(fit: Fit) -> Table:
    groups = [row.group for row in fit.results for _ in row.probability_paper.x]
    values = [x for row in fit.results for x in row.probability_paper.x]
    note = f"These are the first {_MOST_RESULTS:,} of {len(values):,}." if len(values) > _MOST_RESULTS else ""
    columns = [Column("group", groups[:_MOST_RESULTS]), Column(_quantity(fit), values[:_MOST_RESULTS], ".6g")]
    return Table(filled(columns), "The test results, in rising order", note, "Test results")


def _families(row: GroupFit) -> Table:
    families = row.families
    columns = [
        Column("family", [family.dist for family in families]),
        Column("mean", [family.mean for family in families], ".4g"),
        Column("std", [family.std for family in families], ".4g"),
        Column("5 % of the fit", [family.q05 for family in families], ".4g"),
        Column("ln likelihood ratio", [_log_likelihood_ratio(family, families[0]) for family in families], ".2f"),
        Column("Anderson–Darling", [family.anderson_darling for family in families], ".3f"),
    ]
    note = (
        "By maximum likelihood, without the uncertainty of few tests. A family within about 2 of the best fits as well."
    )
    return Table(columns, row.group or "", note)


def _log_likelihood_ratio(family: CandidateFamily, best: CandidateFamily) -> float | None:
    if family.log_likelihood is None or best.log_likelihood is None:
        return None
    return family.log_likelihood - best.log_likelihood
