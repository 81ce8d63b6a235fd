"""The maximum-likelihood fit of growth, bursts and the variance between units to a log."""
