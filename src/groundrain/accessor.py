"""``tree.groundrain``: xarray in, xarray out."""

from typing import Any

import xarray as xr


@xr.register_datatree_accessor("groundrain")
class GroundrainAccessor:
    """groundrain on an xradar DataTree."""

    def __init__(self, tree: xr.DataTree) -> None:
        self._tree = tree

    def estimate_ground_rainfall(self, **options: Any) -> xr.Dataset:
        """`groundrain.estimate_ground_rainfall`, with its options, as a Dataset.

        The fields are (time, z, y, x), as from ``Grid.to_xarray``, and unknown cells are NaN.
        """
        from .adapters.output import to_dataset
        from .api import estimate_ground_rainfall

        return to_dataset(estimate_ground_rainfall(self._tree, **options))
