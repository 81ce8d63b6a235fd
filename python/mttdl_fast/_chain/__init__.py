"""Markov chains given by their rates."""
