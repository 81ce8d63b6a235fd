"""Tables with a row for each drive model."""
