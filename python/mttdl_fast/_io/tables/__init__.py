"""Tables as rows of cells, from any kind of file."""
