"""The design equation of each situation, with as many digits as give its size back."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from calib.arrays import FloatArray, IntArray, broadcast, floats
from calib.factors.design_values import size_from_values
from calib.factors.exact_design import ExactDesign
from calib.factors.partial_factors import partial_factor
from calib.formulas.balance import product_of
from calib.formulas.printing import DesignEquation
from calib.formulas.program import Compiler

Factors = Mapping[str, Sequence[FloatArray]]
"""For each variable, the factors that multiply it."""

_FEWEST_DECIMALS, _MOST_DECIMALS = 3, 8
_SIZE_TOLERANCE = 2e-3
"""The relative change of the size that rounding the factors may make."""


def size_from_factors(design: ExactDesign, factors: Factors) -> FloatArray:
    values = {}
    for name, parts in factors.items():
        factored = np.prod(parts, axis=0) * design.nominals[name]
        # A variable whose nominal value is 0 has no factor, and keeps its design value.
        values[name] = np.where(np.isnan(factored), design.design_values[name], factored)
    return size_from_values(design.case, design.batch, values)


def design_equations(design: ExactDesign, factors: Factors) -> NDArray[Any]:
    """None for a limit state that is no formula, and where a variable has no factor."""
    sections, size = design.batch.model.sections, design.batch.size
    entry = sections.limit_states[design.case.limit_state.name]
    texts = np.full(size, None)
    if entry is None or entry.g is None:
        return texts
    formulas = {name: formula for name, formula in sections.formulas.items() if formula}
    equation = DesignEquation.of(entry.g, formulas, {*design.all_nominals, design.batch.model.design.parameter})
    if equation is None:
        return texts
    decimals, directions = _decimals(design, factors), _directions(design, equation)
    every_factor = {**factors, **_biases_of_constants(design)}
    stacked = {name: floats([broadcast(part, size) for part in parts]) for name, parts in every_factor.items()}
    for situation in np.flatnonzero(design.points.converged).tolist():
        numbers = {name: parts[:, situation] for name, parts in stacked.items()}
        if all(np.isfinite(parts).all() for parts in numbers.values()):
            spec = f".{decimals[situation]}f"
            written = {name: " * ".join(format(part, spec) for part in parts) for name, parts in numbers.items()}
            texts[situation] = equation.text(written, directions[situation])
    return texts


def _biases_of_constants(design: ExactDesign) -> Factors:
    """In a rule a variable stands for its nominal value, which need not be the value of one without scatter."""
    biases = {}
    for name, nominal in design.all_nominals.items():
        if name not in design.nominals and (design.problem.constants[name] != nominal).any():
            biases[name] = [partial_factor(design.problem.constants[name], nominal)]
    return biases


def _decimals(design: ExactDesign, factors: Factors) -> IntArray:
    exact = size_from_factors(design, factors)
    decimals = np.full(design.batch.size, _FEWEST_DECIMALS)
    for count in range(_FEWEST_DECIMALS, _MOST_DECIMALS):
        rounded = {name: [np.round(part, count) for part in parts] for name, parts in factors.items()}
        gives_size = np.abs(size_from_factors(design, rounded) - exact) <= _SIZE_TOLERANCE * np.abs(exact)
        too_few = (decimals == count) & np.isfinite(exact) & ~gives_size
        if not too_few.any():
            break
        decimals[too_few] += 1
    return decimals


def _directions(design: ExactDesign, equation: DesignEquation) -> FloatArray:
    """The sign of all that was multiplied out, at the design point."""
    model = design.batch.model
    scale = Compiler(equation.graph).program(product_of(equation.graph, equation.balanced.scales))
    values = {}
    for name in scale.inputs:
        if name in design.surface.point:
            values[name] = design.surface.point[name]
        elif name in model.constants:
            values[name] = design.batch.evaluate(model.constants[name])[0]
        else:
            values[name] = floats(math.pi if name.lower() in ("pi", "π") else np.nan)
    return broadcast(np.sign(scale(values)[0]), design.batch.size)
