"""One radar's volumes, one at a time, as they arrive."""

from typing import Any

from ..errors import GroundrainError
from ..pipeline import as_result, build_stack, ground_stack
from ..settings import Settings
from ..state import BrightBandState, checked_state, reading_entry, stored_time


class Processor:
    """Estimate each volume in turn, carrying the bright-band state.

    `options` are those of `estimate_ground_rainfall`. To go on after a restart, save `state`
    after each scan and pass ``state=BrightBandState.load(path)``.
    """

    def __init__(self, *, state: BrightBandState | None = None, **options: Any) -> None:
        self._settings = Settings.from_options(options)
        self.state = BrightBandState() if state is None else checked_state(state)

    def process(self, volume: Any, *, gatefilter: Any = None) -> Any:
        """The ground Grid of the next volume. A refused volume leaves the state as it was."""
        stack = build_stack(volume, self._settings, gatefilter)
        last = self.state.memory.get("last_scan")
        with reading_entry("last_scan"):
            out_of_order = last is not None and stack.frame.time <= stored_time(last)
        if out_of_order:
            raise GroundrainError(
                f"This scan ({stack.frame.time}Z) is not later than the last ({last}Z). "
                "Give scans in time order, or start a new Processor."
            )
        grid = as_result(ground_stack(stack, self._settings, self.state), self._settings)
        self.state.memory["last_scan"] = str(stack.frame.time)
        return grid
