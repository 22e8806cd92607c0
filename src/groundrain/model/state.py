"""What the steps remember from one scan to the next."""

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from math import isfinite
from typing import Any

import numpy as np

from ..errors import GroundrainError
from ..support.storage import PathLike, load_document, save_document
from .volume import Site, same_site


@dataclass
class BrightBandState:
    """Pass the same object as ``state=`` for each scan of one radar, in time order.

    It is updated in place, and only by a call that succeeds.

    Parameters
    ----------
    memory : dict, optional
        JSON values, each step's under a key of its own.

    Examples
    --------
    >>> import groundrain
    >>> state = groundrain.BrightBandState()
    >>> grid = groundrain.estimate_ground_rainfall(groundrain.simulate_volume(), state=state)
    >>> "profile-bright-band" in state.memory
    True
    """

    memory: dict[str, Any] = field(default_factory=dict)

    def save(self, path: PathLike) -> None:
        """Write the state as JSON.

        Parameters
        ----------
        path : str or path-like
        """
        save_document(path, "bright-band state", {"memory": self.memory})

    @classmethod
    def load(cls, path: PathLike) -> "BrightBandState":
        """Read a state written by `save`.

        Parameters
        ----------
        path : str or path-like

        Returns
        -------
        BrightBandState
        """
        memory = load_document(path, "bright-band state").get("memory")
        if not isinstance(memory, dict):
            raise GroundrainError(f"{path} has lost its 'memory' entry. Start with a new state.")
        return cls(memory)


def checked_state(state: Any) -> BrightBandState:
    if not isinstance(state, BrightBandState):
        raise GroundrainError("state must be a BrightBandState. Use BrightBandState.load(path).")
    return state


@contextmanager
def reading_entry(name: str) -> Iterator[None]:
    """Blame a fault in the block on that entry of the memory, which may come from a file."""
    try:
        yield
    except (KeyError, TypeError, ValueError) as error:
        raise GroundrainError(
            f"The state's entry {name!r} is damaged ({error}). Start with a new state."
        ) from error


def stored_numbers(values: Any, count: int) -> list[float]:
    numbers = [float(value) for value in values]
    if len(numbers) != count or not all(map(isfinite, numbers)):
        raise ValueError(f"{values} should be {count} numbers")
    return numbers


def stored_time(text: Any) -> np.datetime64:
    return np.datetime64(datetime.fromisoformat(text), "s")


def working_copy(state: BrightBandState | None, radar: Site) -> BrightBandState:
    """A copy for the steps to update, after checking that the state is this radar's."""
    memory = {} if state is None else copy.deepcopy(checked_state(state).memory)
    position = memory.setdefault("radar", [radar.latitude, radar.longitude])
    with reading_entry("radar"):
        latitude, longitude = stored_numbers(position, 2)
    if not same_site(Site(latitude, longitude, 0), radar):
        raise GroundrainError(
            f"This scan is from the radar at {radar.latitude:.2f}, {radar.longitude:.2f}, but "
            f"the scans before it were from {latitude:.2f}, {longitude:.2f}. "
            "Keep a separate state for each radar."
        )
    return BrightBandState(memory)
