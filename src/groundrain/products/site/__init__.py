"""What stays put at one radar: learning it, and noticing it in a total."""

from .learning import learn_site

__all__ = ["learn_site"]
