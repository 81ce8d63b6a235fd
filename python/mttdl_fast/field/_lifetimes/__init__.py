"""How drives age: their lifetimes, with censoring and late entry, and the curves through them."""
