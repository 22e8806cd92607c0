"""Users' own polar and rate steps."""

import numpy as np
import pytest

import groundrain

pytestmark = pytest.mark.usefixtures("own_registry")
RATE, DBZ = "radar_estimated_rain_rate", "corrected_reflectivity"


def ground(radar, *steps, **options):
    groundrain.register_method("mine")(lambda: steps)
    grid = groundrain.estimate_ground_rainfall(radar, method="mine", max_range=60e3, **options)
    return {name: entry["data"][0] for name, entry in grid.fields.items()}


def test_a_polar_step_runs_before_gridding_wherever_it_is_listed(radar):
    @groundrain.register_step("plus-three", stage="polar")
    def add(volume, context):
        sweeps = [sweep.replace(reflectivity=sweep.reflectivity + 3) for sweep in volume.sweeps]
        return volume.replace(sweeps=sweeps)

    plain = ground(radar, "lowest-cell", remove_clutter=False)[DBZ]
    raised = ground(radar, "lowest-cell", "plus-three", remove_clutter=False)[DBZ]
    wet = (plain > 20).filled(False)
    assert wet.sum() > 1000
    np.testing.assert_allclose((raised - plain)[wet], 3, atol=0.01)


def test_a_rate_step_gets_the_moments_that_it_asks_for_and_no_others(radar):
    radar = radar.extract_sweeps(range(radar.nsweeps))
    shape = radar.fields["reflectivity"]["data"].shape
    radar.add_field("specific_differential_phase", {"data": np.full(shape, 0.5)})
    radar.add_field("velocity", {"data": np.full(shape, 7.0)})

    @groundrain.register_step("from-kdp", stage="rate", moments=["KDP"])
    def from_kdp(stack, context):
        assert set(stack.moments) == {"KDP"}
        return stack.replace(rain_rate=30 * stack.moments["KDP"] * np.ones_like(stack.reflectivity))

    fields = ground(radar, "lowest-cell", "from-kdp")
    np.testing.assert_allclose(fields[RATE][fields[DBZ] > 0].compressed(), 15, rtol=1e-5)
    assert fields[RATE][fields[DBZ] == 0].max() == 0


@pytest.mark.parametrize("stage", ["polar", "rate"])
def test_a_step_that_returns_the_wrong_thing_is_named(radar, stage):
    groundrain.register_step("forgetful", stage=stage)(lambda given, context: None)
    with pytest.raises(groundrain.GroundrainError, match="'forgetful' must return"):
        ground(radar, "lowest-cell", "forgetful")


def test_a_polar_step_cannot_remember():
    with pytest.raises(groundrain.GroundrainError, match="parallel"):
        groundrain.register_step("slow", stage="polar", remembers=True)


def test_a_step_among_the_built_in_ones_sees_the_levels_between_beams(radar):
    @groundrain.register_step("look")
    def look(stack, context):
        seen.append(stack.reflectivity)
        return stack

    seen, polar = [], ("polar:non-weather", "polar:blockage", "polar:attenuation")
    built_in = (*polar, "structure-classification", "profile-bright-band", "residual-cascade")
    with_it, without = ground(radar, "look", *built_in), ground(radar, *built_in)
    stack = groundrain.to_cappi(radar, max_range=60e3).fields
    assert (stack["beam_height"]["data"].mask & ~stack["reflectivity"]["data"].mask).any()
    np.testing.assert_array_equal(seen[0], stack["reflectivity"]["data"].filled(np.nan))
    for name, values in without.items():
        np.testing.assert_array_equal(with_it[name].filled(-1), values.filled(-1))


def test_a_beam_that_a_step_blanks_gives_way_to_the_next(radar):
    def blanking(*names):
        @groundrain.register_step("blank-the-lowest")
        def blank(stack, context):
            low = stack.z[:, None, None] <= 1000
            return stack.replace(**{n: np.where(low, np.nan, getattr(stack, n)) for n in names})

        return ground(radar, "blank-the-lowest", "residual-cascade")[DBZ].filled(-1)

    found = blanking("reflectivity")
    assert (found > 20).sum() > 1000
    np.testing.assert_array_equal(found, blanking("reflectivity", "beam_height"))


def test_gates_that_a_step_has_seen_are_never_written_to():
    @groundrain.register_step("keep", stage="polar")
    def keep(volume, context):
        kept.append((volume, [sweep.reflectivity.copy() for sweep in volume.sweeps]))
        return volume

    kept, radar = [], groundrain.simulate_volume(max_range=60e3)
    steps = ("polar:attenuation", "lowest-cell")
    options = {"wavelength": 0.03, "remove_clutter": False}
    found = ground(radar, "keep", *steps, **options)[DBZ]
    [(volume, before)] = kept
    np.testing.assert_array_equal(ground(volume, *steps, **options)[DBZ], found)
    np.testing.assert_array_equal(ground(radar, *steps, **options)[DBZ], found)
    assert (found - ground(radar, "lowest-cell", **options)[DBZ]).max() > 1
    for sweep, gates in zip(volume.sweeps, before, strict=True):
        np.testing.assert_array_equal(sweep.reflectivity, gates)


def test_later_steps_see_what_a_step_wrote_into_the_gates(radar):
    def raised(in_place):
        @groundrain.register_step("plus-five", stage="polar")
        def add(volume, context):
            gates = [
                np.add(s.reflectivity, 5, out=s.reflectivity if in_place else None)
                for s in volume.sweeps
            ]
            pairs = zip(volume.sweeps, gates, strict=True)
            return volume.replace(sweeps=[s.replace(reflectivity=dbz) for s, dbz in pairs])

        steps = ("polar:non-weather", "plus-five", "polar:attenuation", "lowest-cell")
        return ground(radar, *steps, wavelength=0.03)[DBZ].filled(-1)

    np.testing.assert_array_equal(raised(in_place=True), raised(in_place=False))
