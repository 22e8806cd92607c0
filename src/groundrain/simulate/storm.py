"""A simulated storm whose true rain is known."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit


@dataclass(frozen=True, kw_only=True)
class SimulatedStorm:
    """A sheet of stratiform rain and some convective cells, moving together.

    Parameters
    ----------
    stratiform : float or None
        The sheet's typical dBZ at the ground, or None for no sheet.
    melting_height : float
        Metres above the radar. Reflectivity fades with height above it.
    bright_band : float
        dB that melting adds to the sheet; 0 for no bright band.
    cells : tuple of tuples
        Each cell's (x, y, radius, peak dBZ) at time 0, in metres from the radar.
    velocity : (float, float)
        Metres per second towards the east and the north.

    Examples
    --------
    >>> import groundrain
    >>> shallow = groundrain.SimulatedStorm(melting_height=900, cells=())
    >>> radar = groundrain.simulate_volume(shallow)
    """

    stratiform: float | None = 30.0
    melting_height: float = 2200.0
    bright_band: float = 9.0
    cells: tuple[tuple[float, float, float, float], ...] = (
        (45e3, -35e3, 3.0e3, 52.0),
        (20e3, -62e3, 2.5e3, 48.0),
        (75e3, -10e3, 3.5e3, 50.0),
    )
    velocity: tuple[float, float] = (12.0, 5.0)

    def reflectivity(
        self, x: ArrayLike, y: ArrayLike, height: ArrayLike = 0.0, *, time: float = 0.0
    ) -> np.ndarray:
        """The true dBZ, never below 0, at `time` seconds after the start.

        Parameters
        ----------
        x, y, height : array_like
            Metres east of, north of and above the radar. They are broadcast together.
        time : float
            Seconds.

        Returns
        -------
        numpy.ndarray

        Examples
        --------
        >>> from groundrain import SimulatedStorm
        >>> float(SimulatedStorm(stratiform=None).reflectivity(45e3, -35e3).round(1))
        52.0
        """
        maps, profiles = self._maps(x, y, time), self._profiles(np.asarray(height, float))
        return 10 * np.log10(np.maximum(maps[0] * profiles[0] + maps[1] * profiles[1], 1))

    def _maps(self, x: ArrayLike, y: ArrayLike, time: float) -> tuple[np.ndarray, np.ndarray]:
        """Linear Z at the ground of the sheet and of the cells."""
        east, north = np.broadcast_arrays(
            np.asarray(x) - self.velocity[0] * time, np.asarray(y) - self.velocity[1] * time
        )
        sheet, cells = np.zeros((2, *east.shape))
        if self.stratiform is not None:
            waves = 2.5 * np.sin(east / 9e3 + 1.5 * np.sin(north / 17e3))
            waves += 2.0 * np.sin(north / 13e3 - east / 23e3) + np.sin((east + north) / 5e3)
            along, across = (east + north) / 2**0.5, (north - east) / 2**0.5
            fade = 12 * ((along / 150e3) ** 2 + ((across - 35e3) / 75e3) ** 2) ** 2
            sheet = 10 ** ((self.stratiform + waves - np.minimum(fade, 100)) / 10)
        for cell_x, cell_y, radius, peak in self.cells:
            squared = ((east - cell_x) ** 2 + (north - cell_y) ** 2) / radius**2
            cells = cells + 10 ** (peak / 10) * np.exp(-np.minimum(squared / 2, 100))
        return sheet, cells

    def _profiles(self, height: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Linear Z relative to the ground. Not of the form that the estimator fits."""
        above = height - self.melting_height
        band = self.bright_band * np.maximum(1 - np.abs(above) / np.where(above < 0, 450, 350), 0)
        snow_km = np.maximum(above, 0) / 1000
        sheet = band - 3.5 * snow_km - 0.25 * snow_km**2
        cells = -1.0 * snow_km - 30 * expit((height - 9000) / 700)
        return 10 ** (np.maximum(sheet, -200) / 10), 10 ** (cells / 10)
