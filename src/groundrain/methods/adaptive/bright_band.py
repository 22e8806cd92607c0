"""Find the bright band in the volume, report it, and take it out of the stratiform rain."""

from typing import Any

import numpy as np

from ...gridding.layering import follow_beams
from ...model.geometry import beam_spread
from ...model.stack import Stack, ground_above_antenna, radar_distance
from ...model.state import reading_entry, stored_numbers, stored_time
from ...registry import StepContext, register_step
from ...support.compiled import threaded_map
from ..rate import BAND_BELOW_FREEZING_LEVEL
from . import constants
from .beams import convective_share, low_beams
from .classify import classify
from .fitting import Hint, fit_convective, fit_stratiform
from .profile import Profile, beam_view
from .rings import measure_rings

_NAME = "profile-bright-band"
_RHOHV_DIP_BELOW_BAND = 100.0
_LEAST_EVIDENCE = 1.0  # summed ring weight, below which a scan adds nothing to the memory


def _recall(stack: Stack, context: StepContext) -> tuple[Profile, Profile, float]:
    """The last profiles, and how much of them still holds, from 0 to 1."""
    memory = context.state.memory.get(_NAME)
    if memory is None:
        return Profile(), Profile(), 0.0
    count = len(Profile().as_numbers())
    with reading_entry(_NAME):
        age = abs((stack.frame.time - stored_time(memory["time"])) / np.timedelta64(1, "s"))
        stratiform, convective = (
            Profile.from_numbers(stored_numbers(numbers, count)) for numbers in memory["profiles"]
        )
    return stratiform, convective, float(np.exp(-age / constants.FIT.memory_seconds))


def fit_profiles(stack: Stack, share: np.ndarray, context: StepContext) -> tuple[Profile, Profile]:
    """The stratiform and convective profiles of a classified stack. Updates the memory."""
    last_stratiform, last_convective, trust = _recall(stack, context)
    antenna = stack.frame.radar.altitude
    hints = []
    if last_stratiform.strength:
        hints.append(Hint(last_stratiform.height, trust))
    if stack.frame.melting_altitude is not None:
        hints.append(Hint(stack.frame.melting_altitude + _RHOHV_DIP_BELOW_BAND - antenna, 0.8))
    if context.freezing_level is not None:
        hints.append(Hint(context.freezing_level - BAND_BELOW_FREEZING_LEVEL - antenna, 0.8))

    stratiform_rings, convective_rings = measure_rings(stack, share)
    stratiform = fit_stratiform(
        stratiform_rings, hints, trust * np.array(last_stratiform.coefficients)
    )
    convective = fit_convective(
        convective_rings, stratiform.height, trust * np.array(last_convective.coefficients)
    )
    if stratiform_rings.weight.sum() + convective_rings.weight.sum() > _LEAST_EVIDENCE:
        profiles = [stratiform.as_numbers(), convective.as_numbers()]
        context.state.memory[_NAME] = {"time": str(stack.frame.time), "profiles": profiles}
    return stratiform, convective


def _report(stack: Stack, stratiform: Profile, convective: Profile) -> dict[str, Any]:
    report: dict[str, Any] = {
        "bright_band_found": int(stratiform.strength > 0),
        "stratiform_profile": stratiform.as_numbers(),
        "convective_profile": convective.as_numbers(),
    }
    if stratiform.strength:
        report |= {
            "bright_band_height": stratiform.height,
            "bright_band_altitude": stratiform.height + stack.frame.radar.altitude,
            "bright_band_depth": stratiform.depth,
            "bright_band_strength": float(stratiform(np.array(stratiform.height))),
        }
    return report


def _without_band(stack: Stack, profile: Profile, share: np.ndarray) -> np.ndarray:
    distance, width = radar_distance(stack), stack.frame.beam_width
    reach = 2 * profile.depth + 4 * beam_spread(distance.max(), width)
    ground = ground_above_antenna(stack)
    excess = beam_view(profile, distance, width, relative_to=profile.without_band())
    corrected = stack.reflectivity.copy()

    def correct_level(level: int) -> None:
        dbz, seen = corrected[level], excess(stack.beam_height[level] + ground)
        dbz -= np.minimum(np.fmax(seen, 0) * (1 - share), np.maximum(dbz, 0))

    threaded_map(correct_level, np.flatnonzero(stack.z < profile.height + reach - ground.min()))
    follow_beams(stack.reflectivity, corrected, stack.beam_height, stack.z)
    return corrected


@register_step(_NAME, remembers=True)
def correct(stack: Stack, context: StepContext) -> Stack:
    if stack.rain_type is None:
        stack = classify(stack, context)
    share = convective_share(stack, low_beams(stack, 1))
    stratiform, convective = fit_profiles(stack, share, context)
    if stratiform.strength:
        stack = stack.replace(reflectivity=_without_band(stack, stratiform, share))
    return stack.replace(report={**stack.report, **_report(stack, stratiform, convective)})
