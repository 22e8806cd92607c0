"""The constants of the gauge comparison."""

from dataclasses import dataclass
from math import inf
from numbers import Real

from ...errors import GroundrainError


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """Section 6 of Wesson & Pegram (2006), and the rules for matching periods."""

    block_size: float = 3000.0  # metres
    search_lengths: float = 2.0  # gauges within this many correlation lengths count
    stratiform_nugget: float = 0.10
    convective_nugget: float = 0.03
    significance: float = 0.05
    box_cox_shift: float = 0.1  # mm, about the least a gauge records; keeps zeros positive
    min_coverage: float = 0.9  # share of the period the radar must have observed
    min_gauge_span: float = 0.9  # share of the period a gauge's records must span
    time_tolerance: float = 300.0  # seconds between a period's end and a record's

    def __post_init__(self) -> None:
        if not (isinstance(self.min_coverage, Real) and 0 <= self.min_coverage <= 1):
            raise GroundrainError(f"min_coverage is {self.min_coverage!r}; give a share, 0 to 1.")
        if not (isinstance(self.time_tolerance, Real) and 0 <= self.time_tolerance < inf):
            raise GroundrainError(
                f"time_tolerance is {self.time_tolerance!r}; give seconds, 0 or more."
            )
