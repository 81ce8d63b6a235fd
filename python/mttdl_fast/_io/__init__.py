"""Opening inputs and writing files, each in one way."""
