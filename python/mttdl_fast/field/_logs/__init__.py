"""Failure logs, and reading them."""
