"""The four methods with sweeps, cells or scans withheld: python benchmarks/withheld.py."""

import warnings

import numpy as np

import groundrain
from groundrain.products.sequences.motion import displacement, fields_between

from infilling import FILLERS, infill_errors
from trials import DATA, load_score, ratio_and_bias, scored_trials


def report_methods():
    score = load_score()
    trials = scored_trials(score)
    print("| method | geometric mean | worst | median absolute bias |")
    for method in groundrain.list_methods():
        rows = []
        for trial in trials:
            grid = groundrain.estimate_ground_rainfall(
                trial.tree, method=method, correct_attenuation=False
            )
            dbz = grid.fields["corrected_reflectivity"]["data"][0].filled(np.nan)
            rows.append(ratio_and_bias(score, trial, dbz))
        ratios, biases = np.transpose(rows)
        mean, bias = np.exp(np.log(ratios).mean()), np.median(abs(biases - 1))
        print(f"| {method} | {mean:.3f} | {ratios.max():.2f} | {bias:.3f} |")
        if method == "adaptive":
            for trial, ratio, bias in zip(trials, ratios, biases, strict=True):
                print(f"    {trial.label:28}{ratio:6.2f}{bias:6.2f}")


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


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    report_methods()
    report_infilling()
    report_morphing()
