"""The dimensions of a product code, in the order that the compiled core takes them."""

from typing import NamedTuple


class Shape(NamedTuple):
    """A row is repaired once at most `row_parity` of its disks are down; a column likewise."""

    rows: int
    columns: int
    row_parity: int
    column_parity: int

    @property
    def disks(self) -> int:
        """The size of the array."""
        return self.rows * self.columns

    @property
    def parity(self) -> int:
        """The number of parity disks, which is the most failures that can be survived."""
        return self.disks - (self.rows - self.column_parity) * (self.columns - self.row_parity)

    def transposed(self) -> "Shape":
        """Return the same code with rows and columns exchanged."""
        return Shape(self.columns, self.rows, self.column_parity, self.row_parity)
