"""Two-dimensional MDS arrays, decoded by rows and columns in turn."""

from fractions import Fraction
from math import comb

from mttdl_fast._calls.arguments import choice, whole_number
from mttdl_fast._codes.code import Code, with_standard_error
from mttdl_fast._codes.counting_limit import require_countable
from mttdl_fast._codes.overhead import uniform_overhead
from mttdl_fast._codes.product_count import count_patterns, counting_work
from mttdl_fast._codes.product_sample import sample_shares
from mttdl_fast._codes.product_shape import Shape
from mttdl_fast.errors import InputError

_METHODS = ("auto", "exact", "sampled")
# In modular multiplications, of which a core does about 1e9 a second.
_AUTO_WORK = 2 * 10**10
_MAX_WORK = 3 * 10**11  # which also keeps the memory to about 1 GB


def product(
    row_data: int,
    row_parity: int,
    column_data: int,
    column_parity: int,
    *,
    method: str = "auto",
    seed: int = 0,
    effort: int = 1,
) -> Code:
    """Return the product of two MDS codes, an array of at most 1,024 disks.

    Each row has `row_data + row_parity` disks and each column `column_data + column_parity`.
    Decoding repairs any row or column with no more failures than parities, until none is left.

    The read overhead takes every failed data block as rebuilt from the shorter of its row and
    column. It is a lower bound once there are more failures than that line has parities.

    Parameters
    ----------
    row_data, row_parity, column_data, column_parity
        The paper's m_1, p_1, m_2 and p_2.
    method
        "exact" counts the patterns, and "sampled" estimates their shares; see `Code.exact` and
        `Code.standard_error`. "auto" counts if that takes up to about 20 seconds.
    seed
        Selects the sample. A seed gives the same result on every platform.
    effort
        Multiplies the size of the sample, from 1 to 10,000.
    """
    row_data = whole_number("row_data", row_data, 1)
    row_parity = whole_number("row_parity", row_parity, 0)
    column_data = whole_number("column_data", column_data, 1)
    column_parity = whole_number("column_parity", column_parity, 0)
    seed = whole_number("seed", seed, 0, 2**64 - 1)
    effort = whole_number("effort", effort, 1, 10_000)
    choice("method", method, _METHODS)
    shape = Shape(column_data + column_parity, row_data + row_parity, row_parity, column_parity)
    require_countable(shape.disks)

    work = counting_work(shape)
    if method == "exact" and work > _MAX_WORK:
        raise InputError(
            f"counting this code exactly takes {work:.0e} operations, and the limit is "
            f"{_MAX_WORK:.0e}; use method='sampled'"
        )

    # A line without parity repairs nothing.
    lines = [(row_data, row_parity), (column_data, column_parity)]
    reads = min((length for length, parity in lines if parity > 0), default=1)
    overhead = uniform_overhead(reads, shape.disks, shape.parity + 1)
    name = f"Product({row_data}, {row_parity}, {column_data}, {column_parity})"

    def code(shares: list[Fraction]) -> Code:
        return Code(row_data * column_data, shape.parity, shares, overhead, name=name)

    if method == "sampled" or (method == "auto" and work > _AUTO_WORK):
        shares, standard_error = sample_shares(shape, seed, effort)
        return with_standard_error(code(shares), standard_error)
    counts = count_patterns(shape)
    return code([Fraction(count, comb(shape.disks, k)) for k, count in enumerate(counts)])
