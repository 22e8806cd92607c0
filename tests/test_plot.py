import matplotlib.pyplot as plt
import numpy as np
import pytest

import groundrain

from volumes import METHODS, RATE, SMALL, ground, values


def drawn(ax):
    return np.ma.filled(ax.collections[0].get_array().astype(float), np.nan)


@pytest.mark.parametrize("field", [None, "rain_type", "reflectivity_standard_error"])
def test_ground_map_shows_the_field_with_dry_apart_from_unknown(result, field):
    ax = plt.subplot()
    assert groundrain.plot_ground(result, field=field, ax=ax) is ax
    np.testing.assert_allclose(drawn(ax), ground(result, field or RATE), atol=1e-5)
    colours = ax.collections[0].to_rgba(ax.collections[0].get_array())
    assert tuple(colours[0, 0]) != tuple(colours[30, 200])


def test_section_runs_through_the_radar(radar):
    stack = groundrain.to_cappi(radar, **SMALL)
    filled = groundrain.cascade_krige(stack)
    before, after = groundrain.plot_section(stack, filled, azimuth=0)
    np.testing.assert_array_equal(drawn(before), values(stack, "reflectivity")[:, :, 60])
    np.testing.assert_array_equal(drawn(after), values(filled)[:, :, 60])


def test_profile_peaks_at_the_band(result):
    db, kilometres = groundrain.plot_profile(result).lines[0].get_data()
    assert kilometres[db.argmax()] == pytest.approx(2.2, abs=0.1)


def test_methods_side_by_side(radar):
    axes = groundrain.plot_methods(radar, **SMALL)
    assert tuple(ax.get_title() for ax in axes) == METHODS
    assert len({np.nansum(drawn(ax)) for ax in axes}) == 4


def test_wrong_input(radar, result):
    with pytest.raises(groundrain.GroundrainError, match="not the volume"):
        groundrain.plot_ground(radar)
    with pytest.raises(groundrain.GroundrainError, match="Choose from"):
        groundrain.plot_ground(result, field="rain")
    with pytest.raises(groundrain.GroundrainError, match="no profile"):
        groundrain.plot_profile(groundrain.to_cappi(radar, **SMALL))
