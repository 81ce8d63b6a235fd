"""Files with a row for each drive and day, as Backblaze publishes."""
