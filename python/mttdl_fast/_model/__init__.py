"""The failure model, the options, and which solver takes which effect."""
