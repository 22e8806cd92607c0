"""Find the bright band in the volume, report it, and take it out of the stratiform rain."""

from typing import Any

import numpy as np

from ...gridding.layering import follow_beams
from ...model.geometry import beam_spread
from ...model.stack import Stack, ground_above_antenna, radar_distance, spacing
from ...model.state import reading_entry, stored_numbers, stored_time
from ...registry import StepContext, register_step
from ...support.filters import amplitude, blur, ramp
from ..rate import BAND_BELOW_FREEZING_LEVEL
from . import constants
from .beam_view import BeamView
from .beams import LowBeams, convective_share, low_beams
from .classify import classify
from .fitting import Hint, fit_convective, fit_stratiform
from .profile import HEIGHTS, Blend, Profile, as_reported
from .rings import measure_rings

NAME = "profile-bright-band"
_RHOHV_DIP_BELOW_BAND = 100.0
_NEXT_BEAM = 800.0  # metres higher
_FOUND = 0.6  # the chance of a band at which it is reported
_LEAST_EVIDENCE = 1.0  # summed ring weight, below which a scan adds nothing to the memory


def _recall(stack: Stack, context: StepContext) -> tuple[Profile, Profile, float]:
    """The last profiles, and how much of them still holds, from 0 to 1."""
    memory = context.state.memory.get(NAME)
    if memory is None:
        return Profile(), Profile(), 0.0
    count = len(Profile().as_numbers())
    with reading_entry(NAME):
        age = abs((stack.frame.time - stored_time(memory["time"])) / np.timedelta64(1, "s"))
        stratiform, convective = (
            Profile.from_numbers(stored_numbers(numbers, count)) for numbers in memory["profiles"]
        )
    return stratiform, convective, float(np.exp(-age / constants.FIT.memory_seconds))


def fit_profiles(stack: Stack, share: np.ndarray, context: StepContext) -> tuple[Blend, Blend]:
    """The stratiform and convective profiles of a classified stack. Updates the memory."""
    last_stratiform, last_convective, trust = _recall(stack, context)
    antenna = stack.frame.radar.altitude
    hints = []
    if last_stratiform.strength:
        hints.append(Hint(last_stratiform.height, trust * min(last_stratiform.strength / 4, 1)))
    if stack.frame.melting_altitude is not None:
        hints.append(Hint(stack.frame.melting_altitude + _RHOHV_DIP_BELOW_BAND - antenna, 0.8))
    if context.freezing_level is not None:
        hints.append(Hint(context.freezing_level - BAND_BELOW_FREEZING_LEVEL - antenna, 0.8))

    stratiform_rings, convective_rings = measure_rings(stack, share)
    stratiform = fit_stratiform(stratiform_rings, hints, last_stratiform, trust)
    convective = fit_convective(convective_rings, stratiform, last_convective, trust)
    if stratiform_rings.weight.sum() + convective_rings.weight.sum() > _LEAST_EVIDENCE:
        profiles = [blend.likeliest.as_numbers() for blend in (stratiform, convective)]
        context.state.memory[NAME] = {"time": str(stack.frame.time), "profiles": profiles}
    return stratiform, convective


def _report(stack: Stack, stratiform: Blend, convective: Blend) -> dict[str, Any]:
    found, profile = stratiform.band_chance > _FOUND, stratiform.likeliest
    report: dict[str, Any] = {
        "bright_band_found": int(found),
        "bright_band_chance": stratiform.band_chance,
        "stratiform_profile": (profile if found else profile.without_band()).as_numbers(),
        "stratiform_drift": as_reported(stratiform.smooth),
        "convective_profile": convective.likeliest.as_numbers(),
        "convective_drift": as_reported(convective.smooth),
    }
    if found:
        report |= {
            "bright_band_height": profile.height,
            "bright_band_altitude": profile.height + stack.frame.radar.altitude,
            "bright_band_depth": profile.depth,
            "bright_band_strength": float(profile(np.array(profile.height))),
        }
    return report


def _snow_above(stack: Stack, blend: Blend, beams: LowBeams) -> np.ndarray:
    """(y, x) from 0 where the echo ends far lower than the profile says, to 1.

    Rain with no snow over it has no melting layer.
    """
    fit, cell = constants.FIT, spacing(stack)
    view = BeamView(stack, blend.whole)
    clear = beams.height[1] - beams.height[0] > _NEXT_BEAM
    upper, height = (np.where(clear, each[1], each[2]) for each in (beams.dbz, beams.height))
    expected = beams.dbz[0] - view.at(beams.height[0]) + view.at(height)
    both = np.isfinite(expected + upper)
    due, found = (
        blur(np.where(both, amplitude(np.maximum(dbz, 0)), 0), fit.snow_scale, cell) + 0.5
        for dbz in (expected, upper)
    )
    return 1 - ramp(20 * np.log10(due / found), 0, fit.missing_snow)


def _without_band(stack: Stack, blend: Blend, presence: np.ndarray) -> np.ndarray:
    distance, width = radar_distance(stack), stack.frame.beam_width
    reach = HEIGHTS[blend.band > 0].max() + 4 * beam_spread(distance.max(), width)
    reached = np.s_[: np.searchsorted(stack.z, reach - ground_above_antenna(stack).min())]
    corrected = stack.reflectivity.copy()
    excess = BeamView(stack, blend.whole, relative_to=blend.smooth)
    excess.take_from(corrected[reached], stack.beam_height[reached], presence)
    follow_beams(stack.reflectivity, corrected, stack.beam_height, stack.z)
    return corrected


@register_step(NAME, remembers=True)
def correct(stack: Stack, context: StepContext) -> Stack:
    if stack.rain_type is None:
        stack = classify(stack, context)
    beams = low_beams(stack, 3)
    share = convective_share(stack, beams)
    stratiform, convective = fit_profiles(stack, share, context)
    if stratiform.band.any():
        presence = (1 - share) * _snow_above(stack, stratiform, beams)
        stack = stack.replace(reflectivity=_without_band(stack, stratiform, presence))
    return stack.replace(report={**stack.report, **_report(stack, stratiform, convective)})
