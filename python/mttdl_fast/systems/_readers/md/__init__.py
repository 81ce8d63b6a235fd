"""Linux md, from /proc/mdstat."""
