"""Zarr stores, and their one writer, which can resume."""
