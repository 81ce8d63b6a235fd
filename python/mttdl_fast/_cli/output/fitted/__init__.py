"""What `mttdl fit` prints, for people and as JSON."""
