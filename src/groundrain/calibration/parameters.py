"""The constants of the calibration."""

from dataclasses import dataclass

from ..model.rain import CONVECTIVE_THRESHOLD, PAPER_THRESHOLD

RAIN_TYPES = ("stratiform", "convective")
DIRECTIONS = ("horizontal", "vertical")


@dataclass(frozen=True, kw_only=True)
class RegionRules:
    """Which rectangles count as rain of one type. The paper chose its own by eye."""

    width: float = 40e3  # metres, Section 3.2
    depth: float = 30e3
    dry_up_to: float = PAPER_THRESHOLD  # dBZ, Table 1
    convective_from: float = CONVECTIVE_THRESHOLD
    stratiform_min_wet: float = 0.6  # shares of the rectangle
    convective_min_wet: float = 0.3
    stratiform_max_convective: float = 0.1  # shares of its wet cells
    convective_min_convective: float = 1 / 3


@dataclass(frozen=True, kw_only=True)
class FitRules:
    """Which lags enter a fit (Section 3.1), and which fits are kept."""

    max_lag_share: float = 0.5
    min_pairs: int = 30
    min_lags: int = 2  # one for each parameter
    min_alpha: float = 0.1
    min_length: float = 100.0  # metres, the least that a Variogram takes
    max_length_in_lags: float = 2.0  # a length far past the last lag is not measured by it
    min_regions: int = 3  # for a centroid and its spread


@dataclass(frozen=True, kw_only=True)
class SensitivityRules:
    """How data are withheld and kriged back in the Section 3.4 check."""

    patch_cells: int = 3  # side of a withheld square
    withheld_share: float = 0.2
    controls: int = 25
    max_regions: int = 20  # of each type; bounds the cost for a long archive
    seed: int = 0
