"""The tunable constants of the adaptive method, in dB and metres. docs/accuracy.md tests them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Classification:
    texture_scale: float = 3000.0
    texture_floor: float = 22.0  # weaker echo than this has its texture played down
    convective_texture: float = 0.4  # coefficient of variation of the root of Z
    peak: float = 5.0  # over all within `peak_width`, which the edge of a sheet of rain is not
    peak_width: float = 20_000.0
    core: float = 42.0
    core_depth: float = 2500.0  # more than any bright band, before the beam widens it
    blend_scale: float = 2000.0


@dataclass(frozen=True)
class Fit:
    ring_width: float = 2000.0
    nearest: float = 4000.0
    farthest: float = 120_000.0
    highest: float = 8000.0
    column_echo: float = 16.0  # a column counts if any beam has this much
    faintest_ring: float = 8.0
    noise: float = 2.5  # of one ring's mean
    half_weight_area: float = 30e6  # square metres of echo at which a ring has half weight
    half_weight_height: float = 4000.0
    # Usual coefficients and their spreads, in the order of `Profile`.
    stratiform: tuple[float, ...] = (6.0, -2.5, 0.0, -3.5, 0.0)
    stratiform_spreads: tuple[float, ...] = (3.5, 2.0, 0.2, 2.0, 1.5)
    convective: tuple[float, ...] = (0.0, 0.0, 0.0, -3.0, 0.0)
    convective_spreads: tuple[float, ...] = (0.0, 0.0, 0.2, 3.0, 2.0)
    snow_scale: float = 12_000.0
    missing_snow: float = 8.0  # dB under the profile, above the band, at which there is no band
    memory_seconds: float = 1800.0


@dataclass(frozen=True)
class Cascade:
    largest_boost: float = 10.0
    strong_echo_relief: float = 0.9  # echo of 40 dBZ aloft is not snow: it gets this much less
    vertical_stretch: float = 2.0  # residuals stay alike over more height than raw dBZ does
    stratiform_nugget: float = 0.1
    convective_nugget: float = 0.0005
    trusted_height: float = 1500.0  # a lower beam is smoothed in proportion
    tilt_gain: float = 0.8  # some of the shift is the storm's motion from sweep to sweep
    tilt_scale: float = 30_000.0
    steepest_tilt: float = 3.0
    pull_per_km: float = 0.07  # of the way to the scan's mean stratiform rain
    unseen_layer: float = 500.0  # no beam shows a slope or a lean beneath this, so none is assumed
    blind_height: float = 7000.0
    blind_loss: float = 20.0


@dataclass(frozen=True)
class Error:
    floor: float = 3.0
    kriging: float = 1.8  # root of the sill in featureless rain
    texture: float = 1.9  # and its growth with the local standard deviation
    correction: float = 0.15  # of the profile correction
    gap: float = 0.4  # share of the root of the sill, far into a hole
    overshoot_per_km: float = 1.2  # of the height of a beam that shows no rain
    upward_per_km: float = 2.0  # in the cone of silence; a judgement, as no beam can check it


CLASSIFICATION, FIT, CASCADE, ERROR = Classification(), Fit(), Cascade(), Error()
