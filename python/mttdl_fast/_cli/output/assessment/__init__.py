"""The risk of a system: as JSON, for a terminal, and as a page."""
