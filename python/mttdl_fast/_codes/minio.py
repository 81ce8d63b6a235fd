"""How MinIO cuts a server pool into erasure sets."""

LARGEST_SET = 16


def set_sizes(drives: int, hosts: int = 1) -> list[int]:
    """The set sizes that divide the drives evenly over the hosts. MinIO takes the largest."""
    return [
        size
        for size in range(2, LARGEST_SET + 1)
        if drives % size == 0 and max(size, hosts) % min(size, hosts) == 0
    ]
