"""The stretch of time that a caller asks for."""

from dataclasses import dataclass
from numbers import Number
from typing import Any

import numpy as np
import pandas as pd

from ...errors import GroundrainError

EPOCH = np.datetime64(0, "s")


def epoch_seconds(time: np.datetime64) -> int:
    return int((time - EPOCH) // np.timedelta64(1, "s"))


def _parsed(name: str, value: Any) -> int | None:
    if value is None:
        return None
    try:
        if isinstance(value, Number):
            raise TypeError
        return int(pd.to_datetime(value, utc=True, format="ISO8601").timestamp())
    except (AttributeError, TypeError, ValueError) as error:
        raise GroundrainError(
            f"{name} is {value!r}. Give a time such as '2024-05-13T12:00Z'."
        ) from error


@dataclass(frozen=True)
class Span:
    """Seconds since 1970. None leaves that end to the scans."""

    start: int | None = None
    end: int | None = None

    @classmethod
    def of(cls, start: Any, end: Any) -> "Span":
        """From the caller's times, which are UTC unless they name a zone."""
        span = cls(_parsed("start", start), _parsed("end", end))
        if span.start is not None and span.end is not None and span.start >= span.end:
            raise GroundrainError(f"start ({start}) is not before end ({end}). Swap them.")
        return span

    def clip(self, start: int, end: int) -> tuple[int, int]:
        """The part of an interval within the span. It is empty unless start < end."""
        return (
            start if self.start is None else max(start, self.start),
            end if self.end is None else min(end, self.end),
        )
