import subprocess
import sys

import numpy as np
import pytest

import groundrain
from groundrain import GroundrainError

from volumes import SMALL, ground, small_radar, values

pytestmark = pytest.mark.usefixtures("own_registry")


def test_a_users_step_runs_in_both_routes():
    @groundrain.register_step("add-3")
    def add(stack, context):
        return stack.replace(reflectivity=stack.reflectivity + 3, report={"added": 3})

    groundrain.register_method("mine", layering="cappi")(lambda: ["add-3", "lowest-cell"])
    radar = small_radar()
    mine, plain = (
        groundrain.estimate_ground_rainfall(radar, method=method, **SMALL)
        for method in ("mine", "nearest-pixel")
    )
    wet = ground(plain) > 0
    np.testing.assert_allclose(ground(mine)[wet], ground(plain)[wet] + 3, atol=1e-4)
    assert mine.metadata["added"] == 3
    stack = groundrain.to_cappi(radar, method="mine", **SMALL)
    corrected = groundrain.correct_bright_band(stack)["data"].filled(np.nan)
    np.testing.assert_allclose(corrected, values(stack, "reflectivity") + 3, atol=1e-4)


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        (["absent"], "needs the step 'absent'"),
        (["forgetful"], "never fills the ground"),
        (["forgetful", "lowest-cell"], "'forgetful' must return a Stack"),
    ],
)
def test_faulty_methods(radar, steps, message):
    groundrain.register_step("forgetful")(lambda stack, context: None)
    groundrain.register_method("faulty")(lambda: steps)
    with pytest.raises(GroundrainError, match=message):
        groundrain.estimate_ground_rainfall(radar, method="faulty", **SMALL)


def test_a_built_in_cannot_be_replaced():
    with pytest.raises(GroundrainError, match="is taken"):
        groundrain.register_method("adaptive")(lambda: [])


def test_entry_points_load_and_a_broken_one_only_warns(tmp_path):
    (tmp_path / "extra.py").write_text(
        "import groundrain\ngroundrain.register_method('extra')(lambda: ['lowest-cell'])\n"
    )
    info = tmp_path / "extra-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: extra\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[groundrain.plugins]\nbroken = absent\nextra = extra\n")
    code = "import groundrain; print(groundrain.list_methods()['extra'])"
    run = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert run.stdout == "('lowest-cell',)\n"
    assert "'broken' failed to load" in run.stderr
