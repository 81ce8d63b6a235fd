"""All that is found out about a system, and its text, JSON and HTML."""
