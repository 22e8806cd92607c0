"""Find gauges that cannot be right: single faulty ones, and a whole table in the wrong unit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from .pairing import Pairs

STUCK = "stuck at zero"
OUT_OF_LINE = "out of line with its neighbours and the radar"
_WRONG_UNITS = {
    10: "tenths of a millimetre read as mm",
    25.4: "millimetres read as inches",
    1 / 10: "centimetres read as mm, or millimetres as tenths",
    1 / 25.4: "inches read as mm",
}


@dataclass(frozen=True, kw_only=True)
class _Limits:
    wet: float = 0.1  # mm
    neighbours: int = 6
    fewest: int = 3  # wet gauges that it takes to judge another, or a unit
    missed: float = 1.0  # mm that a working gauge would have registered
    difference: float = 2.0  # mm; a smaller one is not worth losing a gauge for
    against_radar: float = 4.0  # factor
    against_neighbours: float = 2.0  # factor
    implausible: float = 7.5  # factor between radar and gauges that weather does not explain


def screen(pairs: Pairs) -> Pairs:
    """Give faulty gauges a status that leaves them out.

    Both witnesses must disagree with a gauge: the radar, scaled as at the nearest wet gauges,
    and the nearest gauges themselves. So one in a shower, or under clutter, is kept.
    """
    gauge, radar = pairs.stations["rainfall"].to_numpy(), pairs.radar[0]
    used = np.flatnonzero(pairs.used)
    wet = used[(gauge[used] >= _Limits.wet) & (radar[used] >= _Limits.wet)]
    if len(wet) <= _Limits.fewest:
        return pairs
    scaling, around = _nearest(pairs.points, used, wet), _nearest(pairs.points, used, used)
    expected = radar[used] * np.array([np.median(gauge[n] / radar[n]) for n in scaling])
    nearby, own = np.array([np.median(gauge[n]) for n in around]), gauge[used]

    high = (own > _Limits.against_radar * expected) & (own > _Limits.against_neighbours * nearby)
    low = (own < expected / _Limits.against_radar) & (own < nearby / _Limits.against_neighbours)
    status = pairs.stations["status"].to_numpy(dtype=object, copy=True)
    status[used[(high | low) & (np.abs(own - expected) > _Limits.difference)]] = OUT_OF_LINE
    status[used[(own == 0) & (expected >= _Limits.missed) & (nearby >= _Limits.wet)]] = STUCK
    return replace(pairs, stations=pairs.stations.assign(status=status))


def _nearest(points: np.ndarray, gauges: np.ndarray, among: np.ndarray) -> list[np.ndarray]:
    """For each gauge, the nearest others of `among`."""
    count = min(_Limits.neighbours + 1, len(among))
    found = among[KDTree(points[among]).query(points[gauges], count)[1]]
    return [row[row != own][: _Limits.neighbours] for own, row in zip(gauges, found, strict=True)]


def unit_doubts(all_pairs: Sequence[Pairs]) -> list[str]:
    """A message if the gauges differ from the radar by the factor between two units."""
    gauge = np.concatenate([p.stations["rainfall"].to_numpy()[p.used] for p in all_pairs])
    radar = np.concatenate([p.radar[:, p.used] for p in all_pairs], axis=1).mean(axis=0)
    wet = (gauge > 0) & (radar >= _Limits.wet)
    if wet.sum() < _Limits.fewest:
        return []
    ratio = np.median(gauge[wet] / radar[wet])
    if 1 / _Limits.implausible < ratio < _Limits.implausible:
        return []
    factor = min(_WRONG_UNITS, key=lambda factor: abs(np.log(ratio / factor)))
    size = f"{ratio:.1f} times" if ratio > 1 else f"1/{1 / ratio:.1f} of"
    return [
        f"The gauges hold {size} the radar's rain. A factor near {max(factor, 1 / factor):.3g} "
        f"suggests {_WRONG_UNITS[factor]}. State the unit with read_gauges(units=...) or --units."
    ]
