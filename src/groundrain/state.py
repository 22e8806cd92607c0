"""What the steps remember from one scan to the next."""

import copy
from dataclasses import dataclass, field
from typing import Any

from .errors import GroundrainError
from .storage import PathLike, load_document, save_document
from .volume import Site, same_site


@dataclass
class BrightBandState:
    """Pass the same object as ``state=`` for each scan of one radar, in time order.

    It is updated in place, and only by a call that succeeds. `memory` holds JSON values,
    each step's under a key of its own.
    """

    memory: dict[str, Any] = field(default_factory=dict)

    def save(self, path: PathLike) -> None:
        """Write the state as JSON."""
        save_document(path, "bright-band state", {"memory": self.memory})

    @classmethod
    def load(cls, path: PathLike) -> "BrightBandState":
        """Read a state written by `save`."""
        memory = load_document(path, "bright-band state").get("memory")
        if not isinstance(memory, dict):
            raise GroundrainError(f"{path} has lost its 'memory' entry. Start with a new state.")
        return cls(memory)


def working_copy(state: BrightBandState | None, radar: Site) -> BrightBandState:
    """A copy for the steps to update, after checking that the state is this radar's."""
    if not isinstance(state, BrightBandState | None):
        raise GroundrainError("state must be a BrightBandState. Use BrightBandState.load(path).")
    memory = copy.deepcopy(state.memory) if state else {}
    latitude, longitude = memory.setdefault("radar", [radar.latitude, radar.longitude])
    if not same_site(Site(latitude, longitude, 0), radar):
        raise GroundrainError(
            f"This scan is from the radar at {radar.latitude:.2f}, {radar.longitude:.2f}, but "
            f"the scans before it were from {latitude:.2f}, {longitude:.2f}. "
            "Keep a separate state for each radar."
        )
    return BrightBandState(memory)
