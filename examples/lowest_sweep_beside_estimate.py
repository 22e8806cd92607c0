"""The README's picture: python examples/lowest_sweep_beside_estimate.py VOLUME PICTURE.png"""

import sys

import matplotlib.pyplot as plt

import groundrain

volume, picture = sys.argv[1:]
estimate = groundrain.estimate_ground_rainfall(volume)
# The baseline takes the lowest beam of each column, with nothing removed or corrected.
stack = groundrain.to_cappi(
    volume, remove_clutter=False, correct_blockage=False, correct_attenuation=False
)
lowest = groundrain.estimate_ground_rainfall(stack, method="nearest-pixel", rain_threshold=7)

figure, axes = plt.subplots(1, 3, figsize=(14, 4.6), width_ratios=(5, 5, 3), layout="constrained")
for ax, grid, title in zip(axes, (lowest, estimate), ("Lowest sweep", "groundrain"), strict=False):
    grid.fields["corrected_reflectivity"]["long_name"] = "Reflectivity"
    groundrain.plot_ground(grid, field="corrected_reflectivity", ax=ax).set_title(title)
groundrain.plot_profile(estimate, ax=axes[2])
figure.savefig(picture, dpi=90, bbox_inches="tight")
