"""Values of a variable's keys that cannot be used, collected for all the situations of a batch."""

from dataclasses import dataclass, field

import numpy as np

from calib.arrays import BoolArray, FloatArray


@dataclass(frozen=True, eq=False)
class ParameterFault:
    """Situations whose values cannot be used. ``values`` fill the ``{}`` fields of the message."""

    where: BoolArray
    key: str
    message: str
    values: tuple[FloatArray, ...] = ()


@dataclass
class ParameterDiagnostics:
    found: list[ParameterFault] = field(default_factory=list)

    def add(self, where: BoolArray | np.bool_, key: str, message: str, *values: FloatArray) -> None:
        """Record a fault, except in situations that have one already: it is likely a consequence of that."""
        fresh = np.asarray(where) & ~self.anywhere()
        if fresh.any():
            self.found.append(ParameterFault(fresh, key, message, values))

    def anywhere(self) -> BoolArray:
        marked = np.asarray(False)
        for fault in self.found:
            marked = marked | fault.where
        return marked
