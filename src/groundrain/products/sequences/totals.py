"""Rainfall totals: rain rate integrated over the time between scans."""

import json
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from ..._version import __version__
from ...errors import GroundrainError, GroundrainWarning
from ...io.output import field
from ...io.plain import PlainGrid
from ...model.state import BrightBandState
from ...settings import Options, check_number, shows_options
from ...support.storage import FORMAT_VERSION
from ..mosaics.network import DEFAULT_TIME_TOLERANCE, Mosaicking
from .catalogue import Skipped
from .motion import displacement, fields_between, step_count
from .snapshots import Snapshot, snapshots
from .span import EPOCH, Span, epoch_seconds

if TYPE_CHECKING:
    from datetime import datetime

    from pyart.core import Grid

DEFAULT_MAX_GAP = 1200.0


@dataclass(frozen=True, kw_only=True)
class Timing:
    """How scans are joined, in seconds."""

    period: float | None = None
    max_gap: float = DEFAULT_MAX_GAP
    morph: bool = True
    span: Span = Span()  # noqa: RUF009  (it is frozen)

    def __post_init__(self) -> None:
        check_number("max_gap", self.max_gap, 30, 86400, "seconds")
        if self.period is not None:
            check_number("period", self.period, 60, 366 * 86400, "seconds")


class _Total:
    """Rain and observed time, summed from `start` to `end` in seconds since 1970."""

    def __init__(self, first: Snapshot, start: int, end: int) -> None:
        self.like, self.start, self.end = first.grid, start, end
        self.depths = np.zeros(first.rates.shape)
        self.seconds = np.zeros(first.rates.shape[1:])
        self.first_source = self.last_source = first.source

    def add(self, depths: np.ndarray, seconds: float, scan: Snapshot) -> None:
        self.depths += np.nan_to_num(depths)
        self.seconds += seconds * np.isfinite(depths[0])
        self.last_source = scan.source
        if scan.grid.radar_count > self.like.radar_count:  # the first mosaic lacked a radar
            self.like = scan.grid

    def grid(self, timing: Timing, skipped: Skipped) -> PlainGrid:
        rain, convective = np.where(self.seconds > 0, self.depths, np.nan)
        arrays = {
            "rainfall_accumulation": rain,
            "time_coverage": self.seconds / (self.end - self.start),
            "convective_fraction": np.minimum(convective / np.maximum(rain, 1e-9), 1),
        }
        parameters = json.loads(self.like.metadata.get("groundrain_parameters", "{}"))
        parameters |= {"morph": bool(timing.morph), "max_gap": float(timing.max_gap)}
        metadata = self.like.metadata | {
            "groundrain_version": __version__,
            "groundrain_format_version": FORMAT_VERSION,
            "groundrain_parameters": json.dumps(parameters),
            "groundrain_source": f"{self.first_source} to {self.last_source}",
            "period_start": f"{EPOCH + self.start}Z",
            "period_end": f"{EPOCH + self.end}Z",
            "groundrain_skipped": json.dumps(skipped),
        }
        fields = {name: field(name, values[None]) for name, values in arrays.items()}
        return replace(self.like.at(EPOCH + self.start), fields=fields, metadata=metadata)


class _Interval:
    """The rain between two consecutive scans."""

    def __init__(self, first: Snapshot, second: Snapshot, morph: bool) -> None:
        self.rates = first.rates, second.rates
        self.start = epoch_seconds(first.time)
        self.length = epoch_seconds(second.time) - self.start
        self.moves = np.zeros_like(first.rates)
        if morph:
            resolution = float(np.diff(first.grid.x["data"][:2])[0])
            self.moves = displacement(first.rates[0], second.rates[0], self.length, resolution)

    def depths(self, start: int, end: int) -> np.ndarray:
        """Millimetres between two times within the interval, by the midpoint rule."""
        steps = step_count(self.moves, (end - start) / self.length)
        times = start - self.start + (np.arange(steps) + 0.5) * (end - start) / steps
        total = np.zeros(self.moves.shape)
        for rates in fields_between(*self.rates, self.moves, times / self.length):
            total += rates
        return total / steps * (end - start) / 3600


def _bridge(first: Snapshot, second: Snapshot, timing: Timing) -> _Interval | None:
    if epoch_seconds(second.time) - epoch_seconds(first.time) <= timing.max_gap:
        return _Interval(first, second, timing.morph)
    warnings.warn(
        f"No scan from {first.time}Z to {second.time}Z, which is longer than "
        f"max_gap ({timing.max_gap:g} s). That time is left out; see time_coverage.",
        GroundrainWarning,
        stacklevel=4,
    )
    return None


def _integrate(
    scans: Iterator[Snapshot], timing: Timing, skipped: Skipped
) -> Iterator[tuple[bool, PlainGrid]]:
    span, length = timing.span, round(timing.period or 0)
    previous = next(scans, None)
    whole = current = None
    for scan in scans:
        assert previous is not None
        start, end = span.clip(epoch_seconds(previous.time), epoch_seconds(scan.time))
        if start < end:
            whole = whole or _Total(previous, start, end)
            whole.end = end
            interval = _bridge(previous, scan, timing)
        while start < end:
            if length and current is None:
                current = _Total(previous, start - start % length, start - start % length + length)
            stop = min(end, current.end) if current else end
            if interval:
                depths = interval.depths(start, stop)
                for total in filter(None, (whole, current)):
                    total.add(depths, stop - start, scan)
            if current and stop == current.end:
                yield False, current.grid(timing, skipped)
                current = None
            start = stop
        previous = scan
        if end == span.end:
            break
    if whole is None:
        within = "" if span == Span() else " that reach into the time from start to end"
        reason = f" The first skipped: {next(iter(skipped.values()))}" if skipped else ""
        raise GroundrainError(f"A total needs two usable scans at different times{within}.{reason}")
    if current:
        yield False, current.grid(timing, skipped)
    covered = whole.start, whole.end
    whole.start = whole.start if span.start is None else span.start
    whole.end = whole.end if span.end is None else span.end
    if (whole.end - whole.start) - (covered[1] - covered[0]) > timing.max_gap:
        warnings.warn(
            f"The scans cover only {EPOCH + covered[0]}Z to {EPOCH + covered[1]}Z. "
            "The rest of the time is left out; see time_coverage.",
            GroundrainWarning,
            stacklevel=3,
        )
    yield True, whole.grid(timing, skipped)


def totals(
    volumes: Any,
    options: Mapping[str, Any],
    timing: Timing,
    mosaicking: Mosaicking | None,
    state: BrightBandState | None,
    progress: bool,
) -> Iterator[tuple[bool, PlainGrid]]:
    """Yield (False, grid) as each period closes, and last (True, grid) for the whole span."""
    skipped: Skipped = {}
    scans = snapshots(
        volumes,
        options=options,
        mosaicking=mosaicking,
        span=timing.span,
        state=state,
        skipped=skipped,
        progress=progress,
    )
    return _integrate(scans, timing, skipped)


@shows_options()
def accumulate(
    volumes: Any,
    *,
    start: "str | datetime | np.datetime64 | None" = None,
    end: "str | datetime | np.datetime64 | None" = None,
    morph: bool = True,
    max_gap: float = DEFAULT_MAX_GAP,
    state: BrightBandState | None = None,
    progress: bool = True,
    crs: Any = None,
    bounds: tuple[float, float, float, float] | None = None,
    remove_offsets: bool = True,
    time_tolerance: float = DEFAULT_TIME_TOLERANCE,
    **options: Unpack[Options],
) -> "Grid":
    """Total the rain over a sequence of scans.

    Parameters
    ----------
    volumes : iterable, path or xarray.Dataset
        Volumes as files, folders or opened objects; finished estimates or mosaics; or one
        archive, which is read without reprocessing. An iterator of opened objects must come in
        time order. Unusable and doubled ones are skipped with a warning.
    start, end : str or datetime, optional
        The period, in UTC unless a zone is named. By default from the first scan to the last.
    morph : bool, default True
        Move the rain between scans along its motion. If false, blend the scans in place.
    max_gap : float, default 1200
        Seconds between scans beyond which the time is left out, not bridged.
    state : BrightBandState, optional
        The memory to start from. It is updated in place.
    progress : bool, default True
        Show a progress bar, if stderr is a terminal.
    crs, bounds, remove_offsets, time_tolerance : optional
        With `crs`, the volumes may be of several radars, and each time is a `mosaic`.
    **options

    Returns
    -------
    pyart.core.Grid
        ``rainfall_accumulation`` (mm over the covered time; masked if there was none),
        ``time_coverage`` (0 to 1) and ``convective_fraction``.

    References
    ----------
    Kroeger, T., Timofte, R., Dai, D. and Van Gool, L. (2016): Fast optical flow using dense
    inverse search. European Conference on Computer Vision. https://arxiv.org/abs/1603.03590

    Examples
    --------
    >>> import groundrain
    >>> volumes = [groundrain.simulate_volume(time=t, max_range=50e3) for t in (0, 300, 600)]
    >>> total = groundrain.accumulate(volumes, end="2020-01-01T12:08Z", max_range=50e3)
    >>> total.metadata["period_start"], total.metadata["period_end"]
    ('2020-01-01T12:00:00Z', '2020-01-01T12:08:00Z')
    """
    timing = Timing(max_gap=max_gap, morph=morph, span=Span.of(start, end))
    mosaicking = Mosaicking.if_asked(
        crs=crs, bounds=bounds, remove_offsets=remove_offsets, time_tolerance=time_tolerance
    )
    [(_, grid)] = totals(volumes, options, timing, mosaicking, state, progress)
    return grid.to_pyart()


@shows_options()
def accumulate_periods(
    volumes: Any,
    *,
    period: float,
    start: "str | datetime | np.datetime64 | None" = None,
    end: "str | datetime | np.datetime64 | None" = None,
    morph: bool = True,
    max_gap: float = DEFAULT_MAX_GAP,
    state: BrightBandState | None = None,
    progress: bool = True,
    crs: Any = None,
    bounds: tuple[float, float, float, float] | None = None,
    remove_offsets: bool = True,
    time_tolerance: float = DEFAULT_TIME_TOLERANCE,
    **options: Unpack[Options],
) -> Iterator["Grid"]:
    """Total the rain for each period that the scans reach into.

    Parameters
    ----------
    volumes : iterable, path or xarray.Dataset
        As for `accumulate`.
    period : float
        Seconds. Periods follow the UTC clock: hours start on the hour, and days at midnight.
    start, end, morph, max_gap, state, progress : optional
        As for `accumulate`.
    crs, bounds, remove_offsets, time_tolerance : optional
        With `crs`, the volumes may be of several radars, and each time is a `mosaic`.
    **options

    Returns
    -------
    iterator of pyart.core.Grid
        Each period's total as it closes, with the fields of `accumulate`.

    Examples
    --------
    >>> import groundrain
    >>> volumes = [groundrain.simulate_volume(time=t, max_range=50e3) for t in (0, 300, 600)]
    >>> parts = groundrain.accumulate_periods(volumes, period=300, max_range=50e3)
    >>> [part.metadata["period_end"] for part in parts]
    ['2020-01-01T12:05:00Z', '2020-01-01T12:10:00Z']
    """
    timing = Timing(period=period or 0, max_gap=max_gap, morph=morph, span=Span.of(start, end))
    mosaicking = Mosaicking.if_asked(
        crs=crs, bounds=bounds, remove_offsets=remove_offsets, time_tolerance=time_tolerance
    )
    grids = totals(volumes, options, timing, mosaicking, state, progress)
    return (grid.to_pyart() for is_whole, grid in grids if not is_whole)
