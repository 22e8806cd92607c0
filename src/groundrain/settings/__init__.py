"""The options: their one declaration, their checks, and their values for an estimate."""

from .checks import check_number
from .options import OPTIONS, Options, StepOptions, shows_options
from .values import Settings

__all__ = ["OPTIONS", "Options", "Settings", "StepOptions", "check_number", "shows_options"]
