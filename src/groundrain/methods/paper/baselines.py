"""The two simple estimators of Section 6.4. Neither has a model of its error."""

import numpy as np

from ...model.rain import rain_types, zero_if_dry
from ...model.stack import Stack, select_levels
from ...registry import StepContext, register_step


def _with_ground(stack: Stack, ground: np.ndarray, context: StepContext) -> Stack:
    threshold = context.options.rain_threshold
    kept = select_levels(stack, np.s_[:1]) if context.ground_only else stack
    reflectivity = zero_if_dry(kept.reflectivity, threshold)
    reflectivity[0] = zero_if_dry(ground, threshold)
    return kept.replace(reflectivity=reflectivity, rain_type=rain_types(reflectivity, threshold))


@register_step("lowest-cell", stage="estimate")
def lowest_cell(stack: Stack, context: StepContext) -> Stack:
    """The lowest known cell of each column."""
    lowest = np.isfinite(stack.reflectivity).argmax(axis=0)
    return _with_ground(stack, np.take_along_axis(stack.reflectivity, lowest[None], 0)[0], context)


@register_step("column-mean", stage="estimate")
def column_mean(stack: Stack, context: StepContext) -> Stack:
    """The mean dBZ of the wet cells of each column."""
    wet = stack.reflectivity > context.options.rain_threshold
    mean = stack.reflectivity.sum(axis=0, where=wet) / np.maximum(wet.sum(axis=0), 1)
    observed = np.isfinite(stack.reflectivity).any(axis=0)
    return _with_ground(stack, np.where(observed, mean, np.nan), context)
