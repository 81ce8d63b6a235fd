"""The maximum-likelihood fit of growth, bursts and the spread between units to a log."""
