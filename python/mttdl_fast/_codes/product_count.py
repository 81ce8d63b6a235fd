"""Exact pattern counts of a product code, put together from their residues modulo primes."""

from collections.abc import Iterator
from math import comb, isqrt

from mttdl_fast._calls.engine import core
from mttdl_fast._codes.product_shape import Shape

_PRIME_BITS = 26


def counting_work(shape: Shape) -> int:
    """Return about how many modular multiplications `count_patterns` takes."""
    return min(_work(shape), _work(shape.transposed()))


def count_patterns(shape: Shape) -> list[int]:
    """Return the number of recoverable patterns at 0..parity failures."""
    shape = min(shape, shape.transposed(), key=_work)
    counts = [0] * (shape.parity + 1)
    modulus = 1
    primes = _primes()
    while modulus <= _largest_count(shape):
        prime = next(primes)
        residues = core.count_product_patterns(shape, prime)
        inverse = pow(modulus, -1, prime)
        counts = [
            count + modulus * ((residue - count) * inverse % prime)
            for count, residue in zip(counts, residues, strict=True)
        ]
        modulus *= prime
    return counts


def _largest_count(shape: Shape) -> int:
    return comb(shape.disks, min(shape.parity, shape.disks // 2))


def _primes() -> Iterator[int]:
    for odd in range(2**_PRIME_BITS - 1, 2, -2):
        if all(odd % divisor for divisor in range(3, isqrt(odd) + 1, 2)):
            yield odd


def _work(shape: Shape) -> int:
    """Return the multiplications of the loops in the core's `count_product_patterns`."""
    rows, columns, row_parity, column_parity = shape
    levels = column_parity + 1
    profiles = comb(columns + levels, levels)
    moves = profiles + sum(
        comb(raised + column_parity - 1, raised) * comb(columns - raised + levels, levels)
        for raised in range(1, row_parity + 1)
    )
    per_point = rows * moves + (rows**2 * profiles + (rows + 2) ** 2 * columns**2) // 2
    primes = _largest_count(shape).bit_length() // _PRIME_BITS + 1
    return per_point * (shape.parity + 1) * primes
