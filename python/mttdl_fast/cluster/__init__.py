"""Sweeps larger than memory or one machine, on Dask, xarray and Zarr."""

from mttdl_fast.cluster._lazy import sweep
from mttdl_fast.cluster._save import save

__all__ = ["save", "sweep"]
