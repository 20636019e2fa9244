"""Which markets to serve and how much to order, so that a firm on a tight budget survives."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from seasonsim.model.errors import InputError, PolicyError, SeasonsimWarning

# Names load on first use, so that `seasonsim --help` and worker processes start quickly.
_EXPORTS = {
    "model.errors": ["InputError", "PolicyError", "SeasonsimWarning"],
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names}

__all__ = ["InputError", "PolicyError", "SeasonsimWarning"]


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'seasonsim' has no attribute {name!r}")
    return getattr(import_module(f"seasonsim.{_HOMES[name]}"), name)
