"""Saving a result with its report, and drawing that report again."""

from os import PathLike
from pathlib import Path

from seasonsim.files.runs import PAGE, load_run, run_folder, write_page, write_run
from seasonsim.files.writing import write_file
from seasonsim.model.errors import InputError
from seasonsim.reporting.html import render
from seasonsim.studies.results.base import StudyResult


def save(result: StudyResult, directory: str | PathLike[str]) -> Path:
    """Save a result in a folder, with its tables, its inputs and its report.

    An earlier run there is replaced, and no other file is touched. Returns the report's path.
    """
    if not isinstance(result, StudyResult):
        raise InputError(f"result must be what a study returned, not {result!r:.60}")
    write_run(result, Path(directory), render(result))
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
        write_file(Path(path), render(run if isinstance(run, StudyResult) else load_run(run)))
        return Path(path)
    if isinstance(run, StudyResult):
        raise InputError("path: a result has no folder of its own, so name the HTML file to write")
    result, directory = load_run(run), run_folder(run)
    write_page(result, directory, render(result))
    return directory / PAGE
