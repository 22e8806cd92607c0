"""Rainfall totals: rain rate integrated over the time between scans."""

import json
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from ...errors import GroundrainError, GroundrainWarning
from ...io.output import field, make_grid, provenance
from ...methods.plan import Plan
from ...model.state import BrightBandState
from ...settings import Options, check_number, shows_options
from .catalogue import Skipped
from .motion import displacement, fields_between, step_count
from .stream import RainScan, rain_scans

if TYPE_CHECKING:
    from pyart.core import Grid

DEFAULT_MAX_GAP = 1200.0
_EPOCH = np.datetime64(0, "s")


@dataclass(frozen=True, kw_only=True)
class Timing:
    """How scans are joined, in seconds."""

    period: float | None = None
    max_gap: float = DEFAULT_MAX_GAP
    morph: bool = True

    def __post_init__(self) -> None:
        check_number("max_gap", self.max_gap, 30, 86400, "seconds")
        if self.period is not None:
            check_number("period", self.period, 60, 366 * 86400, "seconds")


class _Total:
    """Rain and observed time, summed from `start` to `end` in seconds since 1970."""

    def __init__(self, first: RainScan, start: int, end: int) -> None:
        self.first, self.start, self.end = first, start, end
        self.depths = np.zeros(first.rates.shape)
        self.seconds = np.zeros(first.rates.shape[1:])
        self.last_source = first.frame.source

    def add(self, depths: np.ndarray, seconds: float, source: str) -> None:
        self.depths += np.nan_to_num(depths)
        self.seconds += seconds * np.isfinite(depths[0])
        self.last_source = source

    def grid(self, parameters: dict[str, Any], skipped: Skipped) -> Any:
        rain, convective = np.where(self.seconds > 0, self.depths, np.nan)
        arrays = {
            "rainfall_accumulation": rain,
            "time_coverage": self.seconds / (self.end - self.start),
            "convective_fraction": np.minimum(convective / np.maximum(rain, 1e-9), 1),
        }
        start, end = _EPOCH + self.start, _EPOCH + self.end
        source = f"{self.first.frame.source} to {self.last_source}"
        frame = replace(self.first.frame, time=start, source=source, melting_altitude=None)
        metadata = provenance(frame, parameters) | {
            "period_start": f"{start}Z",
            "period_end": f"{end}Z",
            "groundrain_skipped": json.dumps(skipped),
        }
        fields = {name: field(name, values[None]) for name, values in arrays.items()}
        return make_grid(frame, (self.first.x, self.first.y, np.zeros(1)), fields, metadata)


def _seconds(scan: RainScan) -> int:
    return int((scan.frame.time - _EPOCH) / np.timedelta64(1, "s"))


class _Interval:
    """The rain between two consecutive scans."""

    def __init__(self, first: RainScan, second: RainScan, morph: bool) -> None:
        self.rates = first.rates, second.rates
        self.start, self.length = _seconds(first), _seconds(second) - _seconds(first)
        self.moves = np.zeros_like(first.rates)
        if morph:
            resolution = float(first.x[1] - first.x[0])
            self.moves = displacement(first.rates[0], second.rates[0], self.length, resolution)

    def depths(self, start: int, end: int) -> np.ndarray:
        """Millimetres between two times within the interval, by the midpoint rule."""
        steps = step_count(self.moves, (end - start) / self.length)
        times = start - self.start + (np.arange(steps) + 0.5) * (end - start) / steps
        total = np.zeros(self.moves.shape)
        for rates in fields_between(*self.rates, self.moves, times / self.length):
            total += rates
        return total / steps * (end - start) / 3600


def totals(
    volumes: Any, plan: Plan, timing: Timing, state: BrightBandState | None, progress: bool
) -> Iterator[tuple[bool, Any]]:
    """Yield (False, Grid) as each period closes, and last (True, Grid) for the whole span."""
    skipped: Skipped = {}
    parameters = plan.settings.record() | {
        "morph": bool(timing.morph),
        "max_gap": float(timing.max_gap),
    }
    scans = rain_scans(volumes, plan, state, skipped, progress)
    previous = next(scans, None)
    length = round(timing.period or 0)
    whole = current = None
    for scan in scans:
        assert previous is not None
        start, end = _seconds(previous), _seconds(scan)
        whole = whole or _Total(previous, start, end)
        whole.end = end
        interval = None
        if end - start <= timing.max_gap:
            interval = _Interval(previous, scan, timing.morph)
        else:
            warnings.warn(
                f"No scan from {previous.frame.time}Z to {scan.frame.time}Z, which is longer than "
                f"max_gap ({timing.max_gap:g} s). That time is left out; see time_coverage.",
                GroundrainWarning,
                stacklevel=3,
            )
        while start < end:
            if length and current is None:
                current = _Total(previous, start - start % length, start - start % length + length)
            stop = min(end, current.end) if current else end
            if interval:
                depths = interval.depths(start, stop)
                for total in filter(None, (whole, current)):
                    total.add(depths, stop - start, scan.frame.source)
            if current and stop == current.end:
                yield False, current.grid(parameters, skipped)
                current = None
            start = stop
        previous = scan
    if whole is None:
        reason = f" The first skipped: {next(iter(skipped.values()))}" if skipped else ""
        raise GroundrainError(f"A total needs two usable scans at different times.{reason}")
    if current:
        yield False, current.grid(parameters, skipped)
    yield True, whole.grid(parameters, skipped)


@shows_options()
def accumulate(
    volumes: Any,
    *,
    morph: bool = True,
    max_gap: float = DEFAULT_MAX_GAP,
    state: BrightBandState | None = None,
    progress: bool = True,
    **options: Unpack[Options],
) -> "Grid":
    """The rainfall from the first scan to the last.

    Parameters
    ----------
    volumes : paths or folders in any order, a list of opened volumes, or an iterator of opened
        volumes in time order. Unusable and doubled ones are skipped with a warning.
    morph : move the rain between scans along its motion; if false, blend the scans in place
    max_gap : seconds between scans beyond which the time is left out, not bridged
    state : a `BrightBandState` to start from; it is updated in place
    progress : show a progress bar
    **options

    Returns
    -------
    pyart.core.Grid
        ``rainfall_accumulation`` (mm over the covered time; masked if there was none),
        ``time_coverage`` (0 to 1) and ``convective_fraction``.
    """
    timing = Timing(max_gap=max_gap, morph=morph)
    [(_, grid)] = totals(volumes, Plan.of(options), timing, state, progress)
    return grid


@shows_options()
def accumulate_periods(
    volumes: Any,
    *,
    period: float,
    morph: bool = True,
    max_gap: float = DEFAULT_MAX_GAP,
    state: BrightBandState | None = None,
    progress: bool = True,
    **options: Unpack[Options],
) -> Iterator["Grid"]:
    """Like `accumulate`, but yield a Grid for each `period` (seconds) as it closes.

    Periods follow the UTC clock: hours start on the hour, and days at midnight.
    """
    timing = Timing(period=period or 0, max_gap=max_gap, morph=morph)
    grids = totals(volumes, Plan.of(options), timing, state, progress)
    return (grid for is_whole, grid in grids if not is_whole)
