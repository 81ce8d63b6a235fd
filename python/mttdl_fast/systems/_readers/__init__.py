"""Readers of what storage systems print. None of them runs a command."""
