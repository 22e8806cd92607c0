"""A method and the caller's options, resolved into the steps that will run."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..model.grid import MapGrid
from ..model.stack import Layering
from ..registry import Stage, Step, find_method, find_step
from ..settings import Settings

# Each switch with the steps that it turns off. Turned on, it adds the first if none is named.
_SWITCHES = {"remove_clutter": ("polar:ground-clutter",)}
_USUAL_RATE_STEP = "rate:z-r"
_ORDER = {"polar": 0, "rate": 2}  # the other stages run as the method lists them


@dataclass(frozen=True)
class Plan:
    """It holds the steps themselves, so a worker needs no registry of its own."""

    settings: Settings
    steps: tuple[Step, ...]
    layering: Layering

    @classmethod
    def of(cls, options: Mapping[str, Any], grid: MapGrid | None = None) -> "Plan":
        """Check the options, and look the method up."""
        settings = Settings(options, grid)
        method = find_method(settings.method)
        names = [step.name for step in method.steps]
        for switch, switched in _SWITCHES.items():
            if not getattr(settings, switch):
                names = [name for name in names if name not in switched]
            elif not set(switched) & set(names):
                names.append(switched[0])
        if not any(step.stage == "rate" for step in method.steps):
            names.append(_USUAL_RATE_STEP)
        steps = (find_step(name, method.name) for name in names)
        ordered = sorted(steps, key=lambda step: _ORDER.get(step.stage, 1))
        return cls(settings, tuple(ordered), method.layering)

    def at(self, *stages: Stage) -> tuple[Step, ...]:
        """The steps of these stages."""
        return tuple(step for step in self.steps if step.stage in stages)

    @property
    def stack_steps(self) -> tuple[Step, ...]:
        """Every step after gridding."""
        return tuple(step for step in self.steps if step.stage != "polar")


def moments_for(steps: tuple[Step, ...]) -> tuple[str, ...]:
    """The moments that these steps ask for, each once."""
    return tuple(dict.fromkeys(name for step in steps for name in step.moments))
