"""Pair each gauge with the radar block around it, for one period."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...errors import GroundrainError
from ...model.variogram import VariogramSet
from .blocks import block_cells, block_weights
from .parameters import Comparison
from .periods import USED, WRONG_PERIOD, explain_mismatch, sum_over_period
from .totals import Total

OUTSIDE = "outside the grid"
NO_POSITION = "no position"
NO_RADAR = "radar unknown"
LOW_COVERAGE = "radar covers too little of the period"
_MIX_UPS = {
    "latitude and longitude swapped": lambda lat, lon: (lon, lat),
    "the sign of the longitude reversed": lambda lat, lon: (lat, -lon),
    "the sign of the latitude reversed": lambda lat, lon: (-lat, lon),
}


@dataclass(frozen=True, kw_only=True)
class Pairs:
    """Gauges and radar for one period. Arrays run over stations, in the table's order."""

    stations: pd.DataFrame  # latitude, longitude, rainfall (NaN if unusable), misfit, status
    points: np.ndarray  # (station, 2) gauge positions on the first total's grid
    centres: np.ndarray  # (station, 2) block centres on that grid
    radar: np.ndarray  # (total, station) block means
    coverage: np.ndarray  # (total, station)
    convective_share: np.ndarray

    @property
    def used(self) -> np.ndarray:
        """Which stations every total can be compared at."""
        return (self.stations["status"] == USED).to_numpy()


def pair_gauges(totals: Sequence[Total], records: pd.DataFrame, rules: Comparison) -> Pairs:
    """Sample totals of one period at the gauges. A gauge counts for all of them or for none."""
    stations = records.groupby("station", sort=False)[["latitude", "longitude"]].first()
    stations = stations.join(sum_over_period(records, totals[0].period, rules))
    stations["rainfall"] = stations["rainfall"].where(stations["status"] == USED)
    places = [total.project(stations["latitude"], stations["longitude"]) for total in totals]
    samples = np.array([_sample(t, p, rules) for t, p in zip(totals, places, strict=True)])
    radar, coverage, convective, centre_x, centre_y = samples.transpose(2, 0, 1)

    status = stations["status"].to_numpy(dtype=object, copy=True)
    status[(status == USED) & np.isnan(radar).any(axis=0)] = NO_RADAR
    # The margin lets a float32 coverage of 0.9 pass a limit of 0.9.
    status[(status == USED) & (coverage < rules.min_coverage - 1e-6).any(axis=0)] = LOW_COVERAGE
    for total, points in zip(totals, places, strict=True):
        outside = ~total.contains(points)
        status[outside] = OUTSIDE
        for mix_up, undo in reversed(_MIX_UPS.items()):
            undone = total.project(*undo(stations["latitude"], stations["longitude"]))
            status[outside & total.contains(undone)] = f"{OUTSIDE}, but inside with {mix_up}"
    status[stations[["latitude", "longitude"]].isna().any(axis=1)] = NO_POSITION
    return Pairs(
        stations=stations.assign(status=status),
        points=places[0],
        centres=np.column_stack([centre_x[0], centre_y[0]]),
        radar=radar,
        coverage=coverage,
        convective_share=convective.mean(axis=0).clip(0, 1),
    )


def _sample(total: Total, points: np.ndarray, rules: Comparison) -> np.ndarray:
    """Rows of block rainfall, least coverage, convective share and centre x, y."""
    samples = np.full((len(points), 5), np.nan)
    rainfall = total.whole_period_rainfall
    for index in np.flatnonzero(total.contains(points)):
        along_x = block_cells(total.x, points[index, 0], rules.block_size)
        along_y = block_cells(total.y, points[index, 1], rules.block_size)
        if along_x is None or along_y is None:
            continue
        block = along_y[0], along_x[0]
        rain = np.outer(along_y[1], along_x[1]) * rainfall[block]
        amount = rain.sum()
        convective = (rain * total.convective_fraction[block]).sum() / amount if amount else 0
        centre = total.x[along_x[0]].mean(), total.y[along_y[0]].mean()
        samples[index] = amount, total.coverage[block].min(), convective, *centre
    return samples


def krige_gauges(pairs: Pairs, variograms: VariogramSet, rules: Comparison) -> np.ndarray:
    """Block-kriged gauge rainfall at each used station, NaN at the others."""
    amounts = pairs.stations["rainfall"].to_numpy()
    # A gauge that the radar cannot see still tells of the rain in its neighbour's block.
    reporting = np.isfinite(amounts) & np.isfinite(pairs.points).all(axis=1)
    stratiform, convective = variograms.stratiform, variograms.convective
    by_type = np.array(
        [
            [stratiform.horizontal_alpha, stratiform.horizontal_length, rules.stratiform_nugget],
            [convective.horizontal_alpha, convective.horizontal_length, rules.convective_nugget],
        ]
    )
    kriged = np.full(len(amounts), np.nan)
    for index in np.flatnonzero(pairs.used):
        share, centre = pairs.convective_share[index], pairs.centres[index]
        alpha, length, nugget = np.array([1 - share, share]) @ by_type  # as in Section 3.5
        near = reporting & (np.hypot(*(pairs.points - centre).T) <= rules.search_lengths * length)
        near[index] = True
        weights = block_weights(
            pairs.points[near],
            centre,
            size=rules.block_size,
            alpha=alpha,
            length=length,
            nugget=nugget,
        )
        kriged[index] = max(weights @ amounts[near], 0)  # negative weights can undershoot
    return kriged


def require_usable(all_pairs: Sequence[Pairs], records: pd.DataFrame, total: Total) -> None:
    """Refuse, with the likeliest cause, when the gauges and the radar do not meet."""
    statuses = pd.concat([pairs.stations["status"] for pairs in all_pairs])
    inside = ~statuses.str.startswith(OUTSIDE) & (statuses != NO_POSITION)
    for mix_up in _MIX_UPS:
        if statuses.str.endswith(mix_up).sum() > inside.sum():
            raise GroundrainError(
                f"The gauges lie outside the radar grid, but inside it with {mix_up}. Correct "
                "the table: latitude is degrees north, longitude degrees east."
            )
    if (statuses == USED).any():
        return
    if (statuses == WRONG_PERIOD).any() and not statuses.isin([NO_RADAR, LOW_COVERAGE]).any():
        raise GroundrainError(explain_mismatch(records, total.period))
    longitude, latitude = total.projection.transform(
        total.x.mean(), total.y.mean(), direction="INVERSE"
    )
    causes = "; ".join(f"{status}: {count}" for status, count in statuses.value_counts().items())
    remedy = (
        "Lower min_coverage (--min-coverage), or accumulate more scans."
        if (statuses == LOW_COVERAGE).any()
        else f"Give gauges with readings in range of latitude {latitude:.3f}, longitude "
        f"{longitude:.3f}, the centre of the grid."
    )
    raise GroundrainError(f"No gauge can be compared with the radar ({causes}). {remedy}")
