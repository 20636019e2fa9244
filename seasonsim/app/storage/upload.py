"""Files of sales that are still being read, with what the user has said of them."""

import json
import re
import shutil
import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from secrets import token_hex
from typing import BinaryIO, Self

from seasonsim.files.writing import write_file
from seasonsim.model.errors import InputError

_RECORD, _FILES = "reading.json", "files"
_KEPT_SECONDS = 30 * 24 * 3600


def copied(parent: Path, files: Iterable[tuple[str, BinaryIO]]) -> list[Path]:
    """Copy some files into a new folder, under names that cannot lead out of it."""
    folder, paths = parent / token_hex(8) / _FILES, []
    for given, file in files:
        name = re.sub(r'[\x00-\x1f:*?"<>|]', "_", re.split(r"[/\\]", given)[-1])
        paths.append(folder / (name.strip(". ") or "file"))
        try:
            folder.mkdir(parents=True, exist_ok=True)
            with paths[-1].open("xb") as copy:
                shutil.copyfileobj(file, copy)
        except OSError as error:
            discard(paths)
            raise InputError(f"{name:.100}: cannot be copied ({error.strerror})") from None
    if not paths:
        raise InputError("Choose a file first")
    return paths


def discard(paths: Sequence[Path]) -> None:
    """Remove files that `copied` gave, unless they are a firm's own."""
    if paths[0].parent.name == _FILES:
        shutil.rmtree(paths[0].parent.parent, ignore_errors=True)


@dataclass(frozen=True)
class Upload:
    """Some files, and the text of the fields that say how to read them and what day it is.

    Its `purpose` is "update" or "backtest" of one `firm`, or else is not known.
    """

    paths: Sequence[Path]
    texts: Mapping[str, str] = field(default_factory=dict)
    purpose: str = ""
    firm: str = ""
    day: Mapping[str, str] = field(default_factory=dict)

    def save(self) -> None:
        """Keep it beside its files, for the next time that the app starts."""
        if self.paths[0].parent.name == _FILES and self.paths[0].exists():
            record = vars(self) | {"paths": [each.name for each in self.paths]}
            write_file(self.paths[0].parent.with_name(_RECORD), json.dumps(record))

    @classmethod
    def latest(cls, parent: Path) -> Self | None:
        """Return the last that was left unfinished, and remove those left long ago."""
        found = None
        with suppress(OSError):
            for folder in sorted(parent.iterdir(), key=lambda each: each.stat().st_mtime):
                if time.time() - folder.stat().st_mtime > _KEPT_SECONDS:
                    shutil.rmtree(folder, ignore_errors=True)
                with suppress(OSError, ValueError, LookupError, TypeError):
                    record = json.loads((folder / _RECORD).read_bytes())
                    found = cls(
                        **record | {"paths": [folder / _FILES / x for x in record["paths"]]}
                    )
        return found
