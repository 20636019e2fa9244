"""Array types, and helpers for arrays that are shared."""

import hashlib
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


def fingerprint(*parts: object) -> str:
    """Return a digest that is equal, in any process, for equal parts."""
    digest = hashlib.blake2b(digest_size=16)
    for part in parts:
        data = part.tobytes() if isinstance(part, np.ndarray) else repr(part).encode()
        digest.update(len(data).to_bytes(8, "little") + data)
    return digest.hexdigest()
