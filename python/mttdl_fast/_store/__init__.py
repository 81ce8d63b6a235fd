"""The one writer of Zarr stores, which resumes."""
