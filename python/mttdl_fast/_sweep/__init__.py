"""The one grid engine, and the views and plots of its results."""
