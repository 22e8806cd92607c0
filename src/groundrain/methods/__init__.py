"""The built-in methods. Importing this package registers them."""

from collections.abc import Sequence

from ..registry import register_method
from . import baselines, paper_bright_band, paper_cascade, thresholds  # noqa: F401
from .adaptive import bright_band, cascade, classify  # noqa: F401


@register_method("adaptive")
def adaptive_steps() -> Sequence[str]:
    return "structure-classification", "profile-bright-band", "residual-cascade"


@register_method("wesson-pegram", layering="cappi")
def wesson_pegram_steps() -> Sequence[str]:
    return "threshold-classification", "two-km-bright-band", "cascade-kriging"


@register_method("nearest-pixel", layering="cappi")
def nearest_pixel_steps() -> Sequence[str]:
    return "threshold-classification", "lowest-cell"


@register_method("profile-average", layering="cappi")
def profile_average_steps() -> Sequence[str]:
    return "threshold-classification", "column-mean"
