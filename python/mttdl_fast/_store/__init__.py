"""Files that are whole or absent, and the one writer of Zarr stores, which resumes."""
