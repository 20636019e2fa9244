"""Saving a result with its report, and drawing that report again."""

from os import PathLike
from pathlib import Path

from seasonsim.files.pages import keep_if_edited, sealed
from seasonsim.files.runs import PAGE, load_run, run_folder, write_page, write_run
from seasonsim.files.writing import write_file
from seasonsim.model.errors import InputError
from seasonsim.studies.common.result import StudyResult


def save(result: StudyResult, directory: str | PathLike[str]) -> Path:
    """Save a result in a folder, with its tables, its inputs and its report.

    An earlier run there is replaced, and no other file is touched. A report that was edited is
    kept under another name. Returns the report's path.
    """
    if not isinstance(result, StudyResult):
        raise InputError(f"result must be what a study returned, not {result!r:.60}")
    # The run is on the disk before drawing starts, so nothing that goes wrong there can lose it.
    write_run(result, Path(directory))
    try:
        write_page(result, Path(directory), _drawn(result))
    except InputError as error:
        raise InputError(
            f"{directory}: the run and its tables are saved, but not its report, which `seasonsim "
            f"report` can add later. The cause: {error}"
        ) from error
    return Path(directory) / PAGE


def report(run: StudyResult | str | PathLike[str], path: str | PathLike[str] | None = None) -> Path:
    """Draw a report, without simulating, and return its path.

    Parameters
    ----------
    run
        A result, or the folder of a saved run.
    path
        The HTML file to write or replace. By default a saved run's own `report.html`.
    """
    if path is not None:
        if Path(path).suffix.lower() not in (".html", ".htm"):
            raise InputError(f"{path}: name a file that ends in .html, or use save for a folder")
        page = _drawn(run if isinstance(run, StudyResult) else load_run(run))
        keep_if_edited(Path(path), even_unsealed=False)
        write_file(Path(path), sealed(page))
        return Path(path)
    if isinstance(run, StudyResult):
        raise InputError("path: a result has no folder of its own, so name the HTML file to write")
    result, directory = load_run(run), run_folder(run)
    write_page(result, directory, _drawn(result))
    return directory / PAGE


def _drawn(result: StudyResult) -> str:
    try:
        from seasonsim.reporting.html import render

        return render(result)
    except Exception as error:
        raise InputError(f"drawing the report raised {type(error).__name__}: {error}") from error
