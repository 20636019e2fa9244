"""Array types, and helpers for arrays that are shared."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]


def read_only(values: ArrayLike, dtype: type = float) -> NDArray[Any]:
    """Return a copy that cannot be changed, and so is safe to show to a user's policy."""
    array: NDArray[Any] = np.array(values, dtype=dtype)
    array.flags.writeable = False
    return array
