"""Attenuation behind a simulated squall line, and against wradlib and Py-ART."""

import numpy as np
import pytest
import wradlib

import groundrain
from groundrain import SimulatedStorm, estimate_ground_rainfall, simulate_volume
from groundrain.polar.band import Z_POWER, band_of

from volumes import ELEVATIONS, RATE, ground, marshall_palmer, mesh, pyart

C_BAND, X_BAND = 0.053, 0.032
LINE = tuple((east, 25e3, 3e3, 50.0) for east in np.arange(-40e3, 40001, 5e3))
SQUALL = SimulatedStorm(cells=LINE, melting_height=3800)
SHOWERS = SimulatedStorm(cells=tuple((*cell[:3], 42.0) for cell in LINE), melting_height=3800)
EACH_BAND = pytest.mark.parametrize(("wavelength", "storm"), [(C_BAND, SQUALL), (X_BAND, SHOWERS)])
NEAR = {"max_range": 90e3}
PIA = "path_integrated_attenuation"


def scan(wavelength=C_BAND, storm=SQUALL, **options):
    return simulate_volume(
        storm, wavelength=wavelength, elevations=ELEVATIONS, max_range=92e3, **options
    )


def share_behind_the_line(radar, storm, **options):
    grid = estimate_ground_rainfall(radar, **NEAR, **options)
    east, north = mesh(grid)
    behind = (north > 36e3) & (abs(east) < north) & (np.hypot(east, north) < 88e3)
    truth = marshall_palmer(storm.reflectivity(east, north), 7)
    return np.nansum(ground(grid, RATE)[behind]) / truth[behind].sum()


@EACH_BAND
def test_the_phase_restores_the_rain_behind_a_squall_line(wavelength, storm):
    radar = scan(wavelength, storm, polarimetric=True)
    assert share_behind_the_line(radar, storm, correct_attenuation=False) < 0.65
    assert share_behind_the_line(radar, storm) == pytest.approx(1, abs=0.1)


@EACH_BAND
def test_without_the_phase_it_comes_closer(wavelength, storm):
    radar = scan(wavelength, storm)
    corrected = share_behind_the_line(radar, storm)
    left = share_behind_the_line(radar, storm, correct_attenuation=False)
    assert left + 0.1 < corrected < 1.1


def test_a_radar_that_reads_far_too_high_does_not_diverge():
    radar = scan(X_BAND)
    radar.fields["reflectivity"]["data"] += 10
    assert 7 < groundrain.correct_sweeps(radar)[PIA]["data"].max() <= 8.001


@pytest.mark.parametrize(("offset", "fold"), [(0, 360), (-140, 360), (100, 360), (10, 180)])
def test_the_system_phase_and_its_folding_do_not_matter(offset, fold):
    radar = scan(polarimetric=True)
    expected = groundrain.correct_sweeps(radar)[PIA]["data"]
    phase = radar.fields["differential_phase"]
    phase["data"] = (phase["data"] + offset) % fold
    assert expected.max() > 5
    assert np.abs(groundrain.correct_sweeps(radar)[PIA]["data"] - expected).mean() < 0.05


def test_a_phase_of_pure_noise_is_not_used():
    radar = scan(polarimetric=True)
    phase = radar.fields["differential_phase"]
    phase["data"] = np.random.default_rng(0).uniform(-180, 180, phase["data"].shape)
    report = estimate_ground_rainfall(radar, **NEAR).metadata
    assert report["attenuation_correction"] == "from reflectivity"


def test_signal_lost_behind_a_core_is_unknown_not_dry():
    wall = tuple((east, north, 4e3, 54.0) for east, *_ in LINE for north in (20e3, 28e3))
    radar = scan(X_BAND, SimulatedStorm(cells=wall, melting_height=9000), polarimetric=True)
    grid = estimate_ground_rainfall(radar, **NEAR)
    east, north = mesh(grid)
    assert np.isnan(ground(grid)[(abs(east) < 10e3) & (north > 60e3) & (north < 80e3)]).all()


@pytest.mark.parametrize("wavelength", [None, 0.107])
def test_s_band_and_an_unknown_band_are_left_alone(wavelength):
    radar = scan(wavelength)
    assert PIA not in groundrain.correct_sweeps(radar)
    assert groundrain.correct_sweeps(radar, wavelength=C_BAND)[PIA]["data"].max() > 3


def test_a_small_loss_agrees_with_wradlibs_hitschfeld_bordan():
    radar = scan(storm=SimulatedStorm(stratiform=36.0, cells=(), melting_height=5000), noise=0)
    ours = groundrain.correct_sweeps(radar)[PIA]["data"][:360, 150]
    coefficients = {"a": band_of(C_BAND).loss_at_unit_z, "b": Z_POWER, "gate_length": 0.5}
    dbz = radar.get_field(0, "reflectivity").filled(-30)
    theirs = wradlib.atten.correct_attenuation_hb(dbz, coefficients=coefficients)[:, 150]
    assert theirs.max() > 1.5
    np.testing.assert_allclose(ours, theirs, atol=0.15, rtol=0.05)


def test_the_loss_from_phase_agrees_with_pyarts():
    noisy = scan(polarimetric=True)
    ours = groundrain.correct_sweeps(noisy)[PIA]["data"][:360, 120]
    lowest = noisy.extract_sweeps([0])
    phase = lowest.fields["differential_phase"]
    phase["data"] = np.ma.array((phase["data"] - 150 + 90) % 360 - 90)
    kernel = np.ones(9) / 9  # Py-ART expects a cleaned phase that starts from zero
    phase["data"] = np.ma.array([np.convolve(ray, kernel, "same") for ray in phase["data"]])
    theirs = pyart.correct.calculate_attenuation_philinear(
        lowest,
        fzl=8000,
        pia_coef=0.08,
        pida_coef=0.03,
        phidp_field="differential_phase",
        temp_ref="fixed_fzl",
    )[1]["data"][:, 120]
    behind = np.r_[320:360, 0:40]
    assert theirs[behind].min() > 3
    np.testing.assert_allclose(ours[behind], theirs[behind], atol=0.6)
