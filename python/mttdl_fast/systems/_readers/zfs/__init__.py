"""`zpool status` and `zpool list -v`."""
