"""The versions of everything that a result's figures depend on."""

import platform
from collections.abc import Mapping
from functools import cache
from importlib.metadata import version
from pathlib import Path

from seasonsim.model.fingerprints import fingerprint
from seasonsim.model.text import listing

_PACKAGE = Path(__file__).parent.parent
_PACKAGES = ("seasonsim", "numpy", "scipy", "simpy")
_PRESENTATION = ("app", "cli", "reporting")


@cache
def _build() -> str:
    """Return a digest of the code that computes, since checkouts share one version number."""
    files = sorted(file.relative_to(_PACKAGE).parts for file in _PACKAGE.rglob("*.py"))
    computing = (_PACKAGE.joinpath(*parts) for parts in files if parts[0] not in _PRESENTATION)
    return fingerprint(*(file.read_text(encoding="utf-8") for file in computing))[:12]


def versions() -> dict[str, str]:
    """Return the versions in this process, by name."""
    packages = {name: version(name) for name in _PACKAGES}
    return packages | {"python": platform.python_version(), "build": _build()}


def version_differences(other: Mapping[str, object]) -> str:
    """Say how other versions differ from this process's, or return "" where none does."""
    here = versions()
    return listing(
        f"{name} {other.get(name, 'unknown')} (here {here[name]})"
        for name in (*_PACKAGES, "build")
        if other.get(name) != here[name]
    )
