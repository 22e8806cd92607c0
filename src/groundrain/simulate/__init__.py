"""A storm whose true rain is known, and a radar with the faults of a real one."""

from .radar import simulate_volume
from .storm import SimulatedStorm

__all__ = ["SimulatedStorm", "simulate_volume"]
