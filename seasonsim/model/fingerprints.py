"""Digests of whole objects, which serve as the keys of caches."""

import hashlib
from dataclasses import fields
from datetime import date
from functools import cached_property
from numbers import Integral, Real
from typing import Any

import numpy as np
from pydantic import BaseModel


def fingerprint(*parts: object) -> str:
    """Return a digest that is equal, in any process, for equal parts.

    Every field of a dataclass or of settings goes into it, so a new field needs no change here.
    """
    digest = hashlib.blake2b(digest_size=16)
    for part in parts:
        data = _as_bytes(part)
        digest.update(len(data).to_bytes(8, "little") + data)
    return digest.hexdigest()


def _as_bytes(part: object) -> bytes:
    if isinstance(part, str | bytes | date | None):
        return repr(part).encode()
    if isinstance(part, Integral):
        return repr(int(part)).encode()
    if isinstance(part, Real):
        # A default of 0 and a typed 0.0 are one setting.
        return repr(int(float(part)) if float(part).is_integer() else float(part)).encode()
    if isinstance(part, np.ndarray):
        return repr(part.shape).encode() + part.tobytes()
    if isinstance(part, Fingerprinted):
        return part.key.encode()
    if isinstance(part, frozenset):
        return fingerprint(*sorted(part)).encode()
    if isinstance(part, list | tuple):
        return fingerprint(*part).encode()
    return _of_fields(part).encode()


def _of_fields(part: Any) -> str:
    is_settings = isinstance(part, BaseModel)
    names = type(part).model_fields if is_settings else [field.name for field in fields(part)]
    return fingerprint(type(part).__name__, *(getattr(part, name) for name in names))


class Fingerprinted:
    """A base for frozen dataclasses that caches their digest, for those large or often hashed."""

    @cached_property
    def key(self) -> str:
        """A digest of every field."""
        return _of_fields(self)
