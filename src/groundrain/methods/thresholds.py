"""Table 1 of the paper: rain type from reflectivity alone."""

import numpy as np

from ..registry import StepContext, register_step
from ..stack import Stack
from ..volume import RAIN_THRESHOLD

CONVECTIVE_THRESHOLD = 35.0


def rain_types(dbz: np.ndarray, convective: np.ndarray | None = None) -> np.ndarray:
    """Unknown, dry, stratiform or convective. Rain is convective from 35 dBZ unless told.

    >>> rain_types(np.array([np.nan, 18.0, 18.5, 34.9, 35.0]))
    array([-1,  0,  1,  1,  2], dtype=int8)
    """
    wet = dbz > RAIN_THRESHOLD
    convective = wet & (dbz >= CONVECTIVE_THRESHOLD if convective is None else convective)
    return wet.view(np.int8) + convective.view(np.int8) - np.isnan(dbz).view(np.int8)


def zero_if_dry(dbz: np.ndarray) -> np.ndarray:
    """Reflectivity with everything up to 18 dBZ set to 0. Unknown stays unknown."""
    return np.where(dbz <= RAIN_THRESHOLD, 0, dbz)


@register_step("threshold-classification", stage="classify")
def classify_by_threshold(stack: Stack, context: StepContext) -> Stack:
    return stack.replace(rain_type=rain_types(stack.reflectivity))
