"""The durability of named layouts under conditions, as the commands for one group report it."""
