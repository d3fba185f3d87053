"""Returns from arrays, pandas objects and files."""

from simulate.data.arrays import Returns, as_returns
from simulate.data.files import read_returns

__all__ = ["Returns", "as_returns", "read_returns"]
