"""The figures of docs/accuracy.md: python benchmarks/accuracy.py [PICTURE.png]"""

import sys
import warnings
from contextlib import ExitStack
from dataclasses import replace
from unittest import mock

import numpy as np
from matplotlib.figure import Figure

import groundrain
from groundrain.methods.adaptive import bright_band, cascade, constants, sheet
from groundrain.methods.adaptive.profile import Profile
from groundrain.pipeline import build_stack, ground_stack
from groundrain.products.sequences.motion import displacement, fields_between
from groundrain.settings import Settings

from infilling import FILLERS, infill_errors
from trials import (
    DATA,
    further_trials,
    load_score,
    ratio_and_bias,
    scored_trials,
    standardised_errors,
)

score = load_score()
Z_90 = 1.645

# The constants that were chosen by the score, each with a range around the choice.
SEARCH = {
    "CLASSIFICATION": {"convective_texture": (0.25, 0.7), "texture_floor": (15, 30)},
    "FIT": {
        "column_echo": (10, 25),
        "faintest_ring": (0, 12),
        "noise": (1, 4),
        "rain_slope_spread": (0.05, 1),
        "convective_slope_spread": (0.05, 1),
    },
    "CASCADE": {
        "largest_boost": (6, 20),
        "strong_echo_relief": (0, 1),
        "vertical_stretch": (1, 4),
        "trusted_height": (500, 3000),
        "tilt_gain": (0.5, 2),
        "tilt_scale": (7e3, 30e3),
        "pull_per_km": (0, 0.16),
    },
}
DRAWS = 100


def changed(group, **values):
    return mock.patch.object(constants, group, replace(getattr(constants, group), **values))


def without_each_step():
    flat = mock.patch.object(bright_band, "fit_profiles", lambda *_: (Profile(), Profile()))
    identity = (np.ones((1, 1), np.float32), 0.0)
    return {
        "whole method": mock.patch.object(cascade, "STEP", cascade.STEP),
        "no profile or bright band": flat,
        "all rain stratiform": changed("CLASSIFICATION", convective_texture=99, core=99),
        "no tilt": changed("CASCADE", tilt_gain=0),
        "no pull to the mean": changed("CASCADE", pull_per_km=0),
        "no kriging stencil": mock.patch.object(sheet, "step_down_stencil", lambda *_: identity),
    }


def evaluate(trials, stacks, method="adaptive"):
    """Each trial's (ratio, bias), and its ground stack."""
    results = [ground_stack(stack, Settings(method=method), None) for stack in stacks]
    pairs = zip(trials, results, strict=True)
    return np.array([ratio_and_bias(score, t, r.reflectivity[0]) for t, r in pairs]), results


def summary(rows):
    ratios, biases = rows.T
    mean, bias = np.exp(np.log(ratios).mean()), np.median(abs(biases - 1))
    return f"{mean:.3f} | {ratios.max():.2f} | {bias:.3f}"


def stacks_of(trials, **options):
    return [build_stack(trial.tree, Settings(**options)) for trial in trials]


def report_methods(trials):
    for method in groundrain.list_methods():
        rows, _ = evaluate(trials, stacks_of(trials, method=method), method)
        print(f"| {method} | {summary(rows)} |")
        if method == "adaptive":
            for trial, (ratio, bias) in zip(trials, rows, strict=True):
                print(f"    {trial.label:28}{ratio:6.2f}{bias:6.2f}")


def report_steps(trials, stacks, picture):
    shown = [i for i, trial in enumerate(trials) if trial.label.endswith(">2.3")][::2]
    figure = Figure(figsize=(21, 3 * len(shown)), layout="constrained")
    axes = figure.subplots(len(shown), 7, subplot_kw={"xticks": [], "yticks": []})
    style = {"origin": "lower", "vmin": 15, "vmax": 55, "cmap": "turbo"}
    for ax, index in zip(axes[:, 0], shown, strict=True):
        ax.imshow(np.where(trials[index].usable, trials[index].truth, np.nan), **style)
        ax.set_title(trials[index].label)
    for column, (name, patch) in zip(axes.T[1:], without_each_step().items(), strict=True):
        with patch:
            rows, results = evaluate(trials, stacks)
        print(f"| {name} | {summary(rows)} |")
        for ax, index in zip(column, shown, strict=True):
            ax.imshow(results[index].reflectivity[0], **style)
            ax.set_title(name)
    rows, _ = evaluate(trials, stacks_of(trials, remove_clutter=False))
    print(f"| no clutter removal | {summary(rows)} |")
    if picture:
        figure.savefig(picture, dpi=80)


def evaluate_with(choice, trials, stacks):
    """The rows for one value of each constant in `SEARCH`, in its order."""
    values = iter(choice)
    with ExitStack() as patches:
        for group, names in SEARCH.items():
            patches.enter_context(changed(group, **{name: next(values) for name in names}))
        return evaluate(trials, stacks)[0]


def report_leaving_one_radar_out(trials, stacks):
    low, high = np.transpose([span for group in SEARCH.values() for span in group.values()])
    draws = np.random.default_rng(0).uniform(low, high, (DRAWS, low.size))
    losses = np.log([evaluate_with(draw, trials, stacks)[:, 0] for draw in draws])
    radars, held_out = np.array([trial.radar for trial in trials]), np.empty((len(trials), 2))
    for radar in set(radars):
        # A trial whose truth comes from the radar is kept from the choice as well.
        others = np.array([radar not in trial.label for trial in trials])
        choice = draws[losses[:, others].mean(axis=1).argsort()[: DRAWS // 10]].mean(axis=0)
        held_out[radars == radar] = evaluate_with(choice, trials, stacks)[radars == radar]
    print(f"| chosen on the other radars | {summary(held_out)} |")
    print("best, median, worst draw", np.percentile(np.exp(losses.mean(axis=1)), [0, 50, 100]))


def report_coverage(trials, stacks):
    _, results = evaluate(trials, stacks)
    errors, both_wet, by_radar = [], [], {}
    for trial, result in zip(trials, results, strict=True):
        dbz, error = result.reflectivity[0], result.standard_error[0]
        errors.append(standardised_errors(trial, dbz, error))
        both_wet.append(standardised_errors(trial, np.where(dbz > 0, dbz, np.nan), error))
        by_radar[trial.radar] = np.r_[by_radar.get(trial.radar, []), errors[-1]]
    hits = []
    for radar, own in by_radar.items():
        others = np.concatenate([values for name, values in by_radar.items() if name != radar])
        hits.append(own <= np.quantile(others, 0.9))
        print(f"    {radar:12}{np.mean(own <= Z_90):.3f}")
    pooled = [np.mean(np.concatenate(each) <= Z_90) for each in (errors, both_wet)]
    print(f"covered {pooled[0]:.3f}; where the estimate is wet too {pooled[1]:.3f}")
    print(f"covered with the scale set on the other radars {np.concatenate(hits).mean():.3f}")


def report_infilling():
    found = [infill_errors(path) for path in sorted((DATA / "rain").iterdir())]
    for hole in found[0]:
        errors = np.array([each[hole] for each in found])
        pooled = np.sqrt(np.mean(errors**2, axis=0))
        print(
            hole,
            *(
                f"{n} {db:.2f} dB {mm:.2f} mm/h;"
                for n, (db, mm) in zip(FILLERS, pooled, strict=True)
            ),
        )
        print(
            "    cases won against nearest and IDW, [dB, mm/h]:",
            (errors[:, :1] < errors[:, 1:]).sum(0).tolist(),
        )


def report_morphing():
    grids = map(groundrain.estimate_ground_rainfall, sorted((DATA / "sequences/khtx").iterdir()))
    rates = [g.fields["radar_estimated_rain_rate"]["data"].filled(np.nan) for g in grids]
    for first, middle, last in zip(rates, rates[1:], rates[2:], strict=False):
        moves = displacement(first[0], last[0], 600, 1000)
        [morphed] = fields_between(first, last, moves, np.array([0.5]))
        errors = [
            np.nanmean((guess - middle) ** 2) ** 0.5 for guess in (morphed, (first + last) / 2)
        ]
        print(f"morphing lowers the RMSE of a withheld scan by {1 - errors[0] / errors[1]:.0%}")


def main():
    warnings.simplefilter("ignore")
    trials, further = scored_trials(score), further_trials(score)
    stacks = stacks_of(trials)
    print("| | geometric mean | worst | median absolute bias |")
    for title, each in (("Scored trials", trials), ("Further radars", further)):
        print(title)
        report_methods(each)
    report_steps(trials, stacks, sys.argv[1] if sys.argv[1:] else None)
    report_coverage(trials, stacks)
    print("Further radars")
    report_coverage(further, stacks_of(further))
    report_infilling()
    report_morphing()
    report_leaving_one_radar_out(trials, stacks)


if __name__ == "__main__":
    main()
