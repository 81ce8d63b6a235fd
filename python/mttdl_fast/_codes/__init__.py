"""Erasure codes, layouts and their notations. `mttdl_fast.codes` has the public part."""
