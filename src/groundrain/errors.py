"""The one error and the one warning that groundrain raises on purpose."""


class GroundrainError(ValueError):
    """Input that cannot be used. The message names the cause and the remedy."""


class GroundrainWarning(UserWarning):
    """The result is usable but weaker than usual, or part of the input was skipped."""


class UnknownOptionError(GroundrainError, TypeError):
    """A keyword that the call does not take: a refusal, and what Python itself would raise."""
