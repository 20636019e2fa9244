"""Saved runs: `run.json` holds a result, and its tables, inputs and report are derived from it."""

import json
import os
from collections.abc import Iterable, Mapping
from hashlib import sha256
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import ValidationError

from seasonsim.files.atomic_replace import swap_in
from seasonsim.files.edit_detection import is_untouched, keep_if_edited, sealed, sealed_archive
from seasonsim.files.locking import locked
from seasonsim.files.provenance import INPUTS, RUN
from seasonsim.files.saved_inputs import scenario_text
from seasonsim.files.workbook import Front, workbook
from seasonsim.files.writing import check_free, csv_text
from seasonsim.model.errors import InputError
from seasonsim.model.notices import decisive, warn_of
from seasonsim.model.text import listing
from seasonsim.studies.catalogue import result_classes
from seasonsim.studies.common.result import StudyResult

if TYPE_CHECKING:
    import pandas as pd

FORMAT, FORMAT_VERSION = "seasonsim-run", 1
PAGE, BRIEF, WORKBOOK = "report.html", "brief.html", "tables.xlsx"
CASH_FORECAST = "cash-forecast.html"
_OF_COMPARE = (BRIEF, CASH_FORECAST)


class _DamagedRunError(InputError):
    def __init__(self, file: Path, cause: str) -> None:
        super().__init__(
            f"{file}: is damaged: {cause}. Restore it, or run the study again into another folder"
        )


def load_run(directory: str | os.PathLike[str]) -> StudyResult:
    """Reopen a saved result, without its input files and without simulating.

    Parameters
    ----------
    directory : str or path
        A folder that `save` or ``--out`` wrote, or the ``run.json`` or ``report.html`` in it.

    Returns
    -------
    StudyResult
        The result as its study returned it. Its `command` names the study, such as "compare".
        Its `warnings` are kept, but not raised again.

    Raises
    ------
    InputError
        If the folder holds no saved run, or the run cannot be read, is damaged or needs a newer
        seasonsim.

    Examples
    --------
    >>> import seasonsim
    >>> scenario = seasonsim.load_scenario(seasonsim.init("demo"))
    >>> page = seasonsim.save(seasonsim.plan(scenario, ["snp"]), "run")
    >>> result = seasonsim.load_run("run")
    >>> result.command, result.name
    ('plan', 'Outdoor clothing')
    """
    file = run_folder(directory) / RUN
    document = _read(file)
    saved = document.get("result")
    if not isinstance(saved, dict) or document.get("checksum") != _checksum(saved):
        raise _DamagedRunError(file, "its results do not match their checksum")
    if (command := str(saved.get("command"))) not in result_classes():
        raise InputError(
            f"{file}: holds a {command!r} run, which this seasonsim does not know; install a "
            "newer seasonsim"
        )
    try:
        return result_classes()[command].model_validate(saved)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))
        raise _DamagedRunError(file, f"result.{place}: {first['msg']}") from None


def run_folder(given: str | os.PathLike[str]) -> Path:
    """Return a run's folder, given the folder itself or its `run.json` or `report.html`."""
    path = Path(given)
    return path.parent if path.name in (RUN, PAGE, *_OF_COMPARE) and path.is_file() else path


def check_destination(directory: Path, command: str) -> None:
    """Raise `InputError` if a command's run could not be saved here, before the study is run."""
    tables = [f"{table}.csv" for table in result_classes()[command].table_names]
    tables += _sealed_files(command)
    _check_folder(directory, tables)
    if directory.exists():
        # Wait for any save in progress, whose half-replaced files would look like a user's own.
        with locked(directory):
            _check_room(directory, tables)


def write_run(result: StudyResult, directory: Path) -> None:
    """Save a result with its tables and inputs, replacing any earlier run and its report."""
    derived = _derived_files(result)
    run, pages = run_file(result, derived), _sealed_files(result.command)
    _check_folder(directory, [*derived, *pages])
    with locked(directory):
        earlier = _check_room(directory, [*derived, *pages])
        for name in pages:
            keep_if_edited(directory / name, even_unsealed=True)
        swap_in(directory, {RUN: run, **derived}, retire=earlier)


def run_file(result: StudyResult, derived: Mapping[str, bytes]) -> bytes:
    """Return the `run.json` of a result, with the digests of the files that are beside it."""
    saved = result.model_dump(mode="json")
    document = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "files": {name: sha256(content).hexdigest() for name, content in derived.items()},
        "checksum": _checksum(saved),
        "result": saved,
    }
    return json.dumps(document, allow_nan=False).encode() + b"\n"


def write_pages(
    result: StudyResult, directory: Path, pages: Mapping[str, str], front: Front | None = None
) -> None:
    """Replace a saved run's pages and workbook, and put back any other file that is missing.

    If the folder now holds a run other than `result`, warn and change nothing.
    """
    fresh = {name: sealed(page) for name, page in pages.items()}
    fresh[WORKBOOK] = sealed_archive(workbook(result, _flat_tables(result), front or Front()))
    check_free(directory, list(fresh), overwrite=True)
    derived = _derived_files(result).items()
    with locked(directory):
        if load_run(directory).model_dump(mode="json") != result.model_dump(mode="json"):
            text = f"Another run has since been saved in {directory}, and has replaced this one."
            warn_of([decisive("run_replaced", text)], stacklevel=3)
            return
        missing = {name: data for name, data in derived if not os.path.lexists(directory / name)}
        for name in fresh:
            keep_if_edited(directory / name, even_unsealed=True)
        swap_in(directory, {**fresh, **missing})


def _sealed_files(command: str) -> list[str]:
    """Return the files that carry their own digest, since they may be drawn again."""
    return [PAGE, WORKBOOK, *(_OF_COMPARE if command == "compare" else ())]


def _flat_tables(result: StudyResult) -> dict[str, "pd.DataFrame"]:
    tables = result.tables().items()
    return {name: table.reset_index(drop=not any(table.index.names)) for name, table in tables}


def _derived_files(result: StudyResult) -> dict[str, bytes]:
    scenarios = {INPUTS: result.inputs} | result.other_inputs()
    files = {name: scenario_text(each).encode(errors="replace") for name, each in scenarios.items()}
    for name, flat in _flat_tables(result).items():
        rows = (map(_plain, row) for row in flat.itertuples(index=False, name=None))
        text = csv_text([list(flat.columns), *rows])
        # Excel takes a file for UTF-8 only if it has the byte-order mark.
        files[f"{name}.csv"] = text.encode("utf-8" if text.isascii() else "utf-8-sig", "replace")
    return files


def _plain(cell: object) -> object:
    # A list is JSON, because any separator could also be part of a market's name.
    return json.dumps(cell, ensure_ascii=False) if isinstance(cell, list) else cell


def _checksum(saved: Mapping[str, Any]) -> str:
    return sha256(json.dumps(saved, sort_keys=True, separators=(",", ":")).encode()).hexdigest()


def _read(file: Path) -> dict[str, Any]:
    try:
        data = file.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(
            f"{file.parent}: is not a saved run, since it has no {RUN}. Give a folder that --out "
            "wrote"
        ) from None
    except OSError as error:
        raise InputError(f"{file}: cannot be read ({error.strerror}); check its access") from None
    try:
        document = json.loads(data)
    except (ValueError, RecursionError):
        if FORMAT.encode() in data[:100]:
            raise _DamagedRunError(file, "it is cut short, or is no longer JSON") from None
        document = None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(
            f"{file}: is damaged, or was not written by seasonsim. Choose another folder"
        )
    version = document.get("format_version")
    if type(version) is not int or version < 1:
        raise _DamagedRunError(file, f"its format_version is {version!r}")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{file}: has format_version {version}, but this seasonsim reads up to "
            f"{FORMAT_VERSION}; install a newer seasonsim"
        )
    return document


def _check_folder(directory: Path, tables: Iterable[str]) -> None:
    check_free(directory, [RUN, PAGE, INPUTS, *tables], overwrite=True)
    nearest = next(each for each in (directory, *directory.absolute().parents) if each.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"{directory}: cannot write in {nearest}; choose another folder")


def _check_room(directory: Path, tables: Iterable[str]) -> list[str]:
    """Return the names of the earlier run's derived files, which a new run may remove.

    Raises `InputError` if a name that the new run needs is taken by a file that seasonsim did not
    write, or by a table or `inputs.toml` that has changed since.
    """
    names = list(dict.fromkeys([RUN, PAGE, INPUTS, *tables]))
    ours: list[str] = []
    if (directory / RUN).exists():
        listed = _read(directory / RUN).get("files")
        digests = listed if isinstance(listed, dict) else {}
        # Only files found in the folder count, so a path in run.json cannot remove one elsewhere.
        found = [file for file in directory.iterdir() if file.name in digests]
        ours = [RUN, PAGE, WORKBOOK, *(f.name for f in found if _is_as_written(f, digests))]
        ours += [name for name in _OF_COMPARE if name in names or is_untouched(directory / name)]
    if taken := [name for name in names if os.path.lexists(directory / name) and name not in ours]:
        raise InputError(
            f"{directory}: already has {listing(taken)}, which seasonsim did not write or which "
            "changed since. Choose another folder, or move what you want to keep"
        )
    return ours[1:]


def _is_as_written(file: Path, digests: Mapping[str, object]) -> bool:
    try:
        return sha256(file.read_bytes()).hexdigest() == digests[file.name]
    except OSError:
        return False
