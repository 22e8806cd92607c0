"""Progress bars, for a terminal only."""

import sys
from collections.abc import Iterable
from typing import Any


def on_terminal() -> bool:
    return bool(sys.stderr) and sys.stderr.isatty()


def progress_bar(
    items: Iterable[Any] | None, label: str, unit: str, wanted: bool, **more: Any
) -> Any:
    """A tqdm bar that draws nothing into a log."""
    from tqdm import tqdm

    return tqdm(items, label, unit=unit, disable=not (wanted and on_terminal()), **more)
