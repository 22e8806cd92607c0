"""Progress bars, for a terminal only."""

from collections.abc import Iterable
from typing import Any


def progress_bar(
    items: Iterable[Any] | None, label: str, unit: str, wanted: bool, **more: Any
) -> Any:
    """A tqdm bar that draws nothing into a log."""
    from tqdm.auto import tqdm

    return tqdm(items, label, unit=unit, disable=None if wanted else True, **more)
