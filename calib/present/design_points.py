"""Design points: values, α and factors; and on request sensitivities and the iteration table."""

from collections.abc import Iterator, Sequence

from calib.arrays import floats
from calib.present import live
from calib.present.records import filled
from calib.present.selection import Shown, detailed_rows, identity, left_out, row_title
from calib.results.row import Iteration, OtherDesignPoint, Row, VariableResult
from calib.results.task_result import TaskResult
from calib.study.model import Model
from calib.study.roles import acts_favourably, stated_roles
from reports import Block, Column, Live, Section, Table

_MOST_TRACES_IN_REPORT = 30
_MOST_VARIABLES_OF_OTHER_POINTS = 12


def design_point_applies(result: TaskResult) -> bool:
    """FORM knows nothing of events or of time, so with them its design point would mislead."""
    return not (result.task in ("assess", "design") and result.model.has_events)


def sections(result: TaskResult, shown: Shown, *, full: bool = False) -> Iterator[Section]:
    if not design_point_applies(result):
        return
    if result.task == "design" and len(result.rows) > 1:
        yield Section("Factors from the design points", [_factors(result, shown)])
    settings = result.settings
    if result.task == "calibrate" and not (full or settings.trace or settings.sensitivities):
        return
    detailed = {row_title(result, number): row for number, row in detailed_rows(result, shown).items()}
    model = result.model
    yield Section("Design point", [table for title, row in detailed.items() for table in _point(model, row, title)])
    if settings.sensitivities:
        tables = [table for title, row in detailed.items() for table in _sensitivities(model, row, title)]
        yield Section("Sensitivities", tables)
    if settings.trace:
        rows = list(shown.items())[: _MOST_TRACES_IN_REPORT if full else None]
        traces = [_trace(row.trace, row_title(result, number)) for number, row in rows if row.trace]
        yield Section("Rackwitz–Fiessler iteration", traces)


def role(model: Model, name: str, variable: VariableResult) -> str | None:
    """As the study states it, or else by α."""
    if stated := stated_roles(model.sections, {name: model.variables[name]})[name]:
        return stated
    if not variable.alpha:
        return None
    return "resistance" if acts_favourably(floats(variable.alpha), floats(variable.nominal)) else "load"


def factor_header(model: Model, name: str, rows: Sequence[Row]) -> str:
    """What is a load in any row is a load that is favourable in the others."""
    roles = {role(model, name, row.variables[name]) for row in rows} - {None}
    return f"φ {name}" if roles == {"resistance"} else f"γ {name}"


def _used_variables(model: Model, row: Row) -> dict[str, VariableResult]:
    return {name: row.variables[name] for name in model.limit_states[row.limit_state].variables}


def _point(model: Model, row: Row, title: str) -> Iterator[Block]:
    variables = _used_variables(model, row)
    if not any(each.alpha for each in variables.values()):
        return

    def factors_of(wanted: str) -> list[float | None]:
        with_role = ((each, role(model, name, each)) for name, each in variables.items())
        return [each.factor if each.factor and own == wanted else None for each, own in with_role]

    nominal = Column("nominal", [each.nominal for each in variables.values()])
    design_value = Column("design value", [each.design_value for each in variables.values()])
    alphas = [each.alpha or 0.0 for each in variables.values()]
    alpha, phi = Column("α", alphas, "+.3f"), factors_of("resistance")
    ratio, inverse_ratio = (Live(formula, [design_value, nominal]) for formula in (live.RATIO, live.INVERSE_RATIO))
    columns = [
        Column("variable", list(variables)),
        Column("", [model.variables[name].text("label") or "" for name in variables]),
        Column("unit", [model.variables[name].text("unit") or "" for name in variables]),
        nominal,
        design_value,
        alpha,
        Column("α²", [each**2 for each in alphas], ".1%", live=Live(live.SQUARE, [alpha])),
        Column("γ", factors_of("load"), ".3f", live=ratio),
        Column("φ", phi, ".3f", live=ratio),
        Column("γ_M", [1 / factor if factor else None for factor in phi], ".3f", live=inverse_ratio),
        Column("ψ₀", [each.psi_0 for each in variables.values()], ".3f"),
    ]
    yield Table(filled(columns), title)
    if row.other_design_points:
        yield _other_points(row.other_design_points)


def _other_points(points: Sequence[OtherDesignPoint]) -> Table:
    names = list(points[0].design_values)[:_MOST_VARIABLES_OF_OTHER_POINTS]
    values = (Column(name, [point.design_values[name] for point in points]) for name in names)
    return Table([Column("β", [point.beta for point in points], ".4f"), *values], "Other design points")


def _factors(result: TaskResult, shown: Shown) -> Table:
    rows = list(shown.values())
    columns = identity(result, rows)

    def add_if_any(header: str, cells: list[float | None]) -> None:
        if any(cells):
            columns.append(Column(header, cells, ".3f"))

    for name in result.model.variables:
        variables = [row.variables[name] for row in rows]
        if any(each.alpha for each in variables):
            header = factor_header(result.model, name, rows)
            columns.append(Column(header, [each.factor if each.alpha else None for each in variables], ".3f"))
        add_if_any(f"ψ₀ {name}", [each.psi_0 for each in variables])
    add_if_any("overall φ", [row.phi for row in rows])
    add_if_any("φ, given loads", [row.phi_for_load_factors for row in rows])
    note = f"Each factor is the design value over the nominal value; γ_M is 1/φ. {left_out(result, len(rows))}"
    return Table(columns, note=note.strip(), name="Design point factors")


def _sensitivities(model: Model, row: Row, title: str) -> Iterator[Block]:
    variables = _used_variables(model, row)
    columns = [
        Column("variable", list(variables)),
        Column("α²", [each.alpha_squared for each in variables.values()], ".1%"),
        Column("∂β/∂mean", [each.dbeta_dmean for each in variables.values()], "+.4g"),
        Column("∂β/∂std", [each.dbeta_dstd for each in variables.values()], "+.4g"),
    ]
    yield Table(columns, title)
    if slopes := {name: slope for name, slope in (row.sensitivities or {}).items() if slope is not None}:
        yield Table([Column("constant", list(slopes)), Column("∂β/∂constant", list(slopes.values()), "+.4g")])


def _trace(steps: Sequence[Iteration], title: str) -> Table:
    """A line for each step and variable. What belongs to the whole step stands in its first line."""
    normals = [normal for step in steps for normal in step.variables.values()]
    firsts = [None if place else step for step in steps for place in range(len(step.variables))]
    columns = [
        Column("step", [step.iteration if step else "" for step in firsts], "d"),
        Column("variable", [name for step in steps for name in step.variables]),
        Column("x", [normal.value for normal in normals]),
        Column("μ′", [normal.mean for normal in normals]),
        Column("σ′", [normal.std for normal in normals]),
        Column("α", [normal.alpha for normal in normals], "+.4f"),
        Column("g(x)", [step.g if step else "" for step in firsts], ".4g"),
        Column("β", [step.beta if step else "" for step in firsts], ".4f"),
    ]
    note = "μ′ and σ′ are those of the equivalent normal at x. For independent variables the next x is μ′ − α β σ′."
    return Table(columns, title, note)
