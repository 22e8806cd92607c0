"""The one error and the one warning that groundrain raises on purpose."""


class GroundrainError(ValueError):
    """Input that cannot be used. The message names the cause and the remedy."""


class GroundrainWarning(UserWarning):
    """The result is usable but weaker than usual, or part of the input was skipped."""
