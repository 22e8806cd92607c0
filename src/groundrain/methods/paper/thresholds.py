"""Table 1 of the paper: rain type from reflectivity alone."""

from ...model.rain import rain_types
from ...model.stack import Stack
from ...registry import StepContext, register_step


@register_step("threshold-classification", stage="classify")
def classify_by_threshold(stack: Stack, context: StepContext) -> Stack:
    return stack.replace(rain_type=rain_types(stack.reflectivity, context.options.rain_threshold))
