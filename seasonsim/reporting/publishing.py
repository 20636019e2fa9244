"""Saving a result with its report, and drawing that report again."""

from os import PathLike
from pathlib import Path

from seasonsim.files.edit_detection import keep_if_edited, sealed
from seasonsim.files.runs import PAGE, load_run, run_folder, write_pages, write_run
from seasonsim.files.workbook import Front
from seasonsim.files.writing import write_file
from seasonsim.model.errors import InputError
from seasonsim.reporting.compare.bank_statements import bank_statements, brief_figures, funded_of
from seasonsim.studies.common.result import StudyResult
from seasonsim.studies.compare.result import Comparison


def save(result: StudyResult, directory: str | PathLike[str]) -> Path:
    """Save a result in a folder, with its tables, its inputs and its report.

    It writes ``run.json``, which `load_run` reopens; ``report.html``; ``inputs.toml``, the
    scenario as it was run; a CSV file for each table, and all of them in ``tables.xlsx``; and for
    a comparison ``brief.html``, its one page, and ``cash-forecast.html``, for a lender. An earlier
    run in the folder is replaced, and no other file is touched.

    Parameters
    ----------
    result : StudyResult
        What `plan`, `compare`, `trace`, `stress`, `reserve`, `sweep`, `what_if` or `backtest`
        returned. To save a fit, give `out` to `fit` instead.
    directory : str or path
        The folder. It is made if need be.

    Returns
    -------
    pathlib.Path
        The path of ``report.html``.

    Raises
    ------
    InputError
        If `result` is not such a result, the folder cannot be written, or a file that seasonsim
        did not write, or that has changed since, is in the way. Also if the report cannot be
        drawn, in which case the rest is still saved.

    Warns
    -----
    SeasonsimWarning
        If an earlier report was edited, and so is kept under another name, or if another process
        saves a run in the folder meanwhile.

    Examples
    --------
    >>> import seasonsim
    >>> scenario = seasonsim.load_scenario(seasonsim.init("demo"))
    >>> page = seasonsim.save(seasonsim.plan(scenario, ["snp"]), "run")
    >>> print(*sorted(file.name for file in page.parent.iterdir()))
    inputs.toml market_effects.csv plans.csv purchase_order.csv report.html run.json tables.xlsx
    """
    _check_result(result)
    # The run is on the disk before drawing starts, so nothing that goes wrong there can lose it.
    write_run(result, Path(directory))
    try:
        write_pages(result, Path(directory), _drawn(result), _front(result))
    except InputError as error:
        raise InputError(
            f"{directory}: the run and its tables are saved, but not its report, which `seasonsim "
            f"report` can add later. The cause: {error}"
        ) from error
    return Path(directory) / PAGE


def report(run: StudyResult | str | PathLike[str], path: str | PathLike[str] | None = None) -> Path:
    """Write a result's report as one HTML file that opens offline. Nothing is simulated again.

    Parameters
    ----------
    run : StudyResult, str or path
        A result that `save` takes, or the folder of a saved run.
    path : str or path, optional
        The file to write or replace, ending in ".html" or ".htm". A result needs one. For a saved
        run the default is its own ``report.html``, and then any missing tables are put back too.

    Returns
    -------
    pathlib.Path
        The path of the report.

    Raises
    ------
    InputError
        If `path` is needed but not given or has another ending, the saved run cannot be opened,
        or the report cannot be drawn or written.

    Warns
    -----
    SeasonsimWarning
        If the report to be replaced was edited, and so is kept under another name.

    Examples
    --------
    >>> import seasonsim
    >>> scenario = seasonsim.load_scenario(seasonsim.init("demo"))
    >>> seasonsim.report(seasonsim.plan(scenario, ["snp"]), "board.html").name
    'board.html'
    """
    if not isinstance(run, str | PathLike):
        _check_result(run)
    if path is not None:
        if Path(path).suffix.lower() not in (".html", ".htm"):
            raise InputError(f"{path}: name a file that ends in .html, or use save for a folder")
        page = _drawn(run if isinstance(run, StudyResult) else load_run(run))[PAGE]
        keep_if_edited(Path(path), even_unsealed=False)
        write_file(Path(path), sealed(page))
        return Path(path)
    if isinstance(run, StudyResult):
        raise InputError("path: a result has no folder of its own, so name the HTML file to write")
    result, directory = load_run(run), run_folder(run)
    write_pages(result, directory, _drawn(result), _front(result))
    return directory / PAGE


def _check_result(result: object) -> None:
    if getattr(result, "command", None) == "fit":
        raise InputError("a fit has no saved run or report; write its scenario with fit(out=DIR)")
    if not isinstance(result, StudyResult):
        raise InputError(f"result must be what a study returned, not {result!r:.60}")


def _drawn(result: StudyResult) -> dict[str, str]:
    """Return a result's pages as HTML, by name. Any failure to draw becomes an `InputError`."""
    try:
        from seasonsim.reporting.html import render

        return render(result)
    except Exception as error:
        raise InputError(f"drawing the report raised {type(error).__name__}: {error}") from error


def _front(result: StudyResult) -> Front:
    """Return what a comparison's workbook opens with: its brief's figures, and the lender's."""
    if not isinstance(result, Comparison):
        return Front()
    funded = funded_of(result)
    return Front(brief_figures(result), bank_statements(result, funded) if funded else ())
