"""From the texts of options to values."""
