"""Names for the kinds of numpy array that cross module boundaries, and helpers on them."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]
Records: TypeAlias = NDArray[np.void]


def rms(values: Floats) -> float:
    """The root mean square; zero if there are no values."""
    return float(np.sqrt(np.sum(values**2) / max(len(values), 1)))


def as_wholes(records: Records) -> Records:
    """A view without fields. numpy copies those one by one, and a whole record much faster."""
    return records.view(f"V{records.itemsize}")


def ranks_within(counts: Integers) -> Integers:
    """0 … n − 1 for each n in `counts`, end to end."""
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
