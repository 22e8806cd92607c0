"""From the reflectivity at the ground to a rain rate."""

import numpy as np

from ..model.findings import SPECIFIC_PHASE
from ..model.rain import RAIN, SNOW, SNOW_RELATION, UNTOLD, rate_from_dbz
from ..model.stack import Stack
from ..polar.band import PHASE_POWER, rate_at_unit_phase
from ..registry import StepContext, register_step
from ..support.filters import ramp

Z_R, SNOW_STEP, KDP_STEP, HAIL_STEP = "rate:z-r", "rate:snow", "rate:kdp", "rate:hail-cap"

BAND_BELOW_FREEZING_LEVEL = 300.0
_HEAVY_RAIN = (38.0, 45.0)  # dBZ over which KDP takes over
_CLEAR_OF_NOISE = (0.15, 0.4)  # degrees per km
_MELTING_HALF_DEPTH = 250.0


def _so_far(stack: Stack, context: StepContext) -> np.ndarray:
    if stack.rain_rate is None:
        return rate_from_dbz(stack.reflectivity, context.options.z_r)
    return stack.rain_rate


@register_step(Z_R, stage="rate")
def z_r_rate(stack: Stack, context: StepContext) -> Stack:
    return stack.replace(rain_rate=rate_from_dbz(stack.reflectivity, context.options.z_r))


def _melting_altitude(stack: Stack, context: StepContext) -> float | None:
    if stack.report.get("bright_band_found"):
        return stack.report.get("bright_band_altitude")
    if context.freezing_level is not None:
        return context.freezing_level - BAND_BELOW_FREEZING_LEVEL
    return stack.frame.melting_altitude


@register_step(SNOW_STEP, stage="rate")
def snow_rate(stack: Stack, context: StepContext) -> Stack:
    """Tell rain from snow by the melting level, and give snow its own relation."""
    rate, melting = _so_far(stack, context), _melting_altitude(stack, context)
    if melting is None:
        return stack.replace(rain_rate=rate, phase=np.full(rate.shape, UNTOLD, np.int8))
    above = (stack.ground_altitude + stack.z[:, None, None] - melting) / _MELTING_HALF_DEPTH
    phase = np.select([above >= 1, above <= -1], [SNOW, RAIN], UNTOLD).astype(np.int8)
    if "z_r" not in context.options.given:
        rate = np.where(phase == SNOW, rate_from_dbz(stack.reflectivity, SNOW_RELATION), rate)
    return stack.replace(rain_rate=rate, phase=phase)


@register_step(KDP_STEP, stage="rate")
def kdp_rate(stack: Stack, context: StepContext) -> Stack:
    """In heavy rain at the ground, lean on KDP, which hail and calibration do not touch."""
    rate, kdp = _so_far(stack, context).copy(), stack.moments.get(SPECIFIC_PHASE)
    if kdp is None or stack.frame.wavelength is None or "z_r" in context.options.given:
        return stack.replace(rain_rate=rate)
    kdp = np.fmax(kdp, 0)
    weight = ramp(stack.reflectivity[0], *_HEAVY_RAIN) * ramp(kdp, *_CLEAR_OF_NOISE)
    if stack.phase is not None:
        weight *= stack.phase[0] != SNOW
    rate[0] += weight * (rate_at_unit_phase(stack.frame.wavelength) * kdp**PHASE_POWER - rate[0])
    report = {**stack.report, "kdp_rain_cells": int((weight > 0).sum())}
    return stack.replace(rain_rate=rate, report=report)


@register_step(HAIL_STEP, stage="rate")
def cap_hail(stack: Stack, context: StepContext) -> Stack:
    """Echo above the cap is hail, and no heavier rain."""
    rate = _so_far(stack, context)
    heaviest = rate_from_dbz(np.array(context.options.hail_cap, np.float32), context.options.z_r)
    report = {**stack.report, "hail_capped_cells": int((rate[0] > heaviest).sum())}
    return stack.replace(rain_rate=np.minimum(rate, heaviest), report=report)
