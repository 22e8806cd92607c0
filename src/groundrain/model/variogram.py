"""The powered-exponential variogram of Wesson & Pegram (2006) and its Table 2."""

import os
from dataclasses import asdict, dataclass
from math import inf
from numbers import Real
from typing import Any

import numpy as np

from ..errors import GroundrainError
from ..support.storage import PathLike, load_document, save_document


def correlation(lag: Any, alpha: float) -> Any:
    """One minus the semivariogram of Eqs. 5 and 8, at a lag in units of the correlation length."""
    return np.exp(-(lag**alpha))


@dataclass(frozen=True, kw_only=True)
class Variogram:
    """One row of Table 2: ``1 - exp(-(lag / length) ** alpha)``, lengths in metres.

    Parameters
    ----------
    horizontal_alpha, vertical_alpha : float
        The exponents, above 0 and up to 2.
    horizontal_length, vertical_length : float
        The correlation lengths, in metres.

    References
    ----------
    Wesson and Pegram (2006), Eqs. 5 and 8. https://doi.org/10.5194/nhess-6-323-2006

    Examples
    --------
    >>> from groundrain import Variogram
    >>> Variogram(
    ...     horizontal_alpha=1.5, horizontal_length=8e3, vertical_alpha=1.3, vertical_length=2e3
    ... ).alpha
    1.4
    """

    horizontal_alpha: float
    horizontal_length: float
    vertical_alpha: float
    vertical_length: float

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            number = isinstance(value, Real) and not isinstance(value, bool)
            if name.endswith("alpha") and not (number and 0 < float(value) <= 2):
                raise GroundrainError(f"{name} is {value!r}; give a number above 0 and up to 2.")
            if name.endswith("length") and not (number and 100 <= float(value) < inf):
                raise GroundrainError(
                    f"{name} is {value!r}; give it in metres, not kilometres (100 or more)."
                )
            object.__setattr__(self, name, float(value))

    @property
    def alpha(self) -> float:
        """The single exponent of Eq. 8. Any value up to 2 keeps the 3-D model valid."""
        return (self.horizontal_alpha + self.vertical_alpha) / 2


@dataclass(frozen=True, kw_only=True)
class VariogramSet:
    """A variogram for each rain type. The defaults are the paper's Table 2.

    Parameters
    ----------
    stratiform, convective : Variogram

    References
    ----------
    Wesson and Pegram (2006), Section 3. https://doi.org/10.5194/nhess-6-323-2006

    Examples
    --------
    >>> from groundrain import VariogramSet
    >>> VariogramSet().convective.horizontal_length
    3380.0
    """

    stratiform: Variogram = Variogram(
        horizontal_alpha=1.53, horizontal_length=8400, vertical_alpha=1.33, vertical_length=2560
    )
    convective: Variogram = Variogram(
        horizontal_alpha=1.85, horizontal_length=3380, vertical_alpha=1.71, vertical_length=4110
    )

    def save(self, path: PathLike) -> None:
        """Write the set as JSON.

        Parameters
        ----------
        path : str or path-like
            An existing file is replaced whole, or not at all.
        """
        save_document(path, "variograms", asdict(self))

    @classmethod
    def load(cls, path: PathLike) -> "VariogramSet":
        """Read a set written by `save`.

        Parameters
        ----------
        path : str or path-like

        Returns
        -------
        VariogramSet

        Examples
        --------
        >>> import pathlib, tempfile
        >>> from groundrain import VariogramSet
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     VariogramSet().save(path := pathlib.Path(folder, "variograms.json"))
        ...     VariogramSet.load(path) == VariogramSet()
        True
        """
        document = load_document(path, "variograms")
        models = {}
        for kind in ("stratiform", "convective"):
            try:
                models[kind] = Variogram(**document[kind])
            except (KeyError, TypeError) as error:
                raise GroundrainError(
                    f"{path} has a missing or unknown entry ({error}). It needs 'stratiform' and "
                    "'convective', each with a horizontal and a vertical alpha and length."
                ) from error
            except GroundrainError as error:
                raise GroundrainError(f"In {path}, the {kind} {error}") from error
        return cls(**models)


def as_variogram_set(given: object) -> VariogramSet:
    """The set that a ``variograms=`` option stands for."""
    if given is None:
        return VariogramSet()
    if isinstance(given, VariogramSet):
        return given
    if isinstance(given, dict) and given.keys() == {"stratiform", "convective"}:  # as recorded
        return VariogramSet(**{kind: Variogram(**model) for kind, model in given.items()})
    if isinstance(given, str | os.PathLike):
        return VariogramSet.load(given)
    raise GroundrainError("variograms must be a VariogramSet, or the path of a saved one.")
