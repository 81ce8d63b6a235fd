"""From a system and its options to its risk."""
