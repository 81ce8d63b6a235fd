"""Questions in an operator's units, such as AFR and rebuild speed, put to the library."""
