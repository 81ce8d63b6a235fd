"""Layouts as each community writes them, with a module for each family of notations."""
