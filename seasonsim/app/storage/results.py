"""A firm's finished results. Each is a saved run, in a folder named after what was asked."""

import json
import shutil
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from seasonsim.files.atomic_replace import swap_in
from seasonsim.files.locking import locked
from seasonsim.files.provenance import RUN
from seasonsim.files.runs import run_file
from seasonsim.studies.common.result import StudyResult

_ABOUT, _TAKEN = "about.json", "downloaded"
# An answer is worked out after every pause in typing, so only the latest can all be kept.
_MOST_KEPT = 100


@dataclass(frozen=True)
class KeptResult:
    """A result as a list shows it."""

    key: str
    finished: datetime
    command: str
    headline: str


def is_kept(folder: Path) -> bool:
    """Whether a folder has a result."""
    return (folder / RUN).is_file()


def keep(result: StudyResult, folder: Path, headline: str, rules: Mapping[str, Any]) -> None:
    """Save a result, and drop the oldest that were never downloaded."""
    if not folder.parent.parent.is_dir():
        return  # The firm was deleted meanwhile.
    about = {"command": result.command, "headline": headline, "rules": rules}
    with locked(folder):
        swap_in(folder, {RUN: run_file(result, {}), _ABOUT: json.dumps(about).encode()})
    spare = [x.key for x in kept_in(folder.parent) if not (folder.parent / x.key / _TAKEN).exists()]
    for key in spare[_MOST_KEPT:]:
        shutil.rmtree(folder.parent / key, ignore_errors=True)


def mark_downloaded(folder: Path) -> None:
    """Keep a result for good, as somebody may have acted on it."""
    with suppress(OSError):
        (folder / _TAKEN).touch()


def about(folder: Path) -> dict[str, Any]:
    """Return what was noted of a result, or nothing."""
    with suppress(OSError, ValueError, TypeError):
        return dict(json.loads((folder / _ABOUT).read_bytes()))
    return {}


def kept_in(results: Path) -> list[KeptResult]:
    """Return a firm's results, the latest first."""
    kept = []
    for file in results.glob(f"*/{RUN}"):
        with suppress(OSError):
            known, when = about(file.parent), datetime.fromtimestamp(file.stat().st_mtime, UTC)
            texts = (str(known.get(key, "")) for key in ("command", "headline"))
            kept.append(KeptResult(file.parent.name, when, *texts))
    return sorted(kept, key=lambda each: each.finished, reverse=True)
