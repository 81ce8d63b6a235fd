"""The maps and the placement groups of a Ceph cluster."""
