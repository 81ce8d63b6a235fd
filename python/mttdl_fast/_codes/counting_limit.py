"""The size up to which the failure patterns of a code are counted."""

from mttdl_fast.errors import InputError

# Every count of failure patterns is below 2^disks, so up to here each share fits in a double.
MAX_COUNTED_DISKS = 1024


def require_countable(disks: int) -> None:
    """Raise if a code has too many disks to have its failure patterns counted."""
    if disks > MAX_COUNTED_DISKS:
        raise InputError(
            f"this code has {disks:,} disks, and failure patterns are counted for at most "
            f"{MAX_COUNTED_DISKS:,}; for a larger one, give its recoverability table to Code"
        )
