"""From the reflectivity at the ground to a rain rate."""

from ..model.rain import rate_from_dbz
from ..model.stack import Stack
from ..registry import StepContext, register_step


@register_step("rate:z-r", stage="rate")
def z_r_rate(stack: Stack, context: StepContext) -> Stack:
    return stack.replace(rain_rate=rate_from_dbz(stack.reflectivity, context.options.z_r))
