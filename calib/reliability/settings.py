"""What the caller may choose."""

from collections.abc import Mapping
from dataclasses import dataclass

VERIFY = ("auto", "all", "off")


@dataclass(frozen=True)
class Settings:
    method: str = "form"
    """One of ``methods.method_names()``."""
    verify: str = "auto"
    seed: int = 0
    samples: int = 20_000_000
    """The budget of a sampler, for each row."""
    cov: float = 0.025
    """Sampling stops at this coefficient of variation of the smaller of P_f and 1 − P_f."""
    trace: bool = False
    start: Mapping[str, float] | None = None
    """Where the iteration table starts; at the mean for a variable that is not named."""
    sensitivities: bool = False
