"""How drives age: their lives, with censoring and late entry, and the curves through them."""
