"""Reading a file of sales, with a look at its first rows."""

from collections.abc import Mapping, Sequence
from contextlib import chdir, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

import seasonsim
from seasonsim.app.forms.draft import Draft
from seasonsim.app.forms.reading_options import ROLES, as_field
from seasonsim.app.work.calls import Report
from seasonsim.files.history.disambiguation import QuestionsError
from seasonsim.files.history.options import HistoryOptions
from seasonsim.files.history.remembering import remembered
from seasonsim.files.history.sources import Sources
from seasonsim.files.history.stock_outs import names_table
from seasonsim.files.tables.cells import TYPED, tidy
from seasonsim.files.tables.questions import Question, with_answer
from seasonsim.model.errors import InputError
from seasonsim.model.fit_record import FitRecord
from seasonsim.model.notices import weighed
from seasonsim.model.options import worded
from seasonsim.reporting.fit.terminal import markets_table, reading_text
from seasonsim.reporting.toolkit.document import Element, Notes
from seasonsim.studies.fit.result import settings_of

_ROWS_SHOWN = 8


@dataclass(frozen=True)
class Preview:
    """What came of reading some files: a `draft`, or else `questions` or an `error`.

    Attributes
    ----------
    headings, rows
        The names of the columns, and the first cells under them.
    options
        The keywords that read the files in this way, given or worked out.
    """

    headings: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    questions: Sequence[Question] = ()
    error: str = ""
    options: Mapping[str, Any] = field(default_factory=dict)
    account: Sequence[Element] = ()
    draft: Draft | None = None


def check_no_other_file(options: Mapping[str, Any]) -> None:
    """Refuse options that name a file. A page must have none read but those that it sent."""
    if names_table(stock := options.get("in_stock")):
        raise InputError(f"{stock!r:.60} is not a column of these sales")
    if options.get("layout", "none") != "none":
        raise InputError('the layout can only be "none" here; a file needs the command line')


def in_folder_of(paths: Sequence[Path]) -> "chdir[Path]":
    """Work in some files' folder. A later upload may have removed it while this call waited."""
    if not paths[0].parent.is_dir():
        raise InputError("Those files are no longer there; drop them again")
    return chdir(paths[0].parent)


@worded(as_field)
def read_sales(report: Report, paths: Sequence[Path], options: Mapping[str, Any]) -> Preview:
    """Fit demand to some files, which are all in one folder."""
    # Messages should name the files as the user knows them.
    names = [Path(path.name) for path in paths]
    with in_folder_of(paths):
        try:
            check_no_other_file(options)
            fit = seasonsim.fit(names, **options)
        except QuestionsError as error:
            likeliest = with_answer(options, error.answers)
            return replace(_first_rows(names, likeliest), questions=error.questions)
        except InputError as error:
            return replace(_first_rows(names, options), error=str(error))
        assert fit.reading
        preview = _first_rows(names, {**options, **fit.reading.options})
    scope, lines = reading_text(fit.reading, fit.source, details=True)
    demand = replace(markets_table(fit).only([1, 3, 4, 5]), folded=len(fit.markets) > 12)
    account: list[Element] = [
        Notes(f"Read as {fit.reading.layout}: {scope}" if fit.reading.layout else scope, lines),
        Notes("Bear in mind", weighed(fit.notices, "decisive")),
        demand,
    ]
    draft = Draft.of(settings_of(fit) | {"name": paths[0].stem}, fit.notices)
    draft = replace(draft, fitted_days=draft.season_days)
    return replace(preview, options=fit.reading.options, account=account, draft=draft)


def known_options(
    report: Report, paths: Sequence[Path], record: Mapping[str, Any]
) -> dict[str, Any] | None:
    """Return the options that a firm was fitted with, if these files have the same headings."""
    with suppress(InputError):
        return remembered(FitRecord(**record), list(paths))
    return None


def _first_rows(files: Sequence[Path], options: Mapping[str, Any]) -> Preview:
    # A file that cannot be opened has its error from the fit.
    with suppress(InputError):
        known = {key: value for key, value in options.items() if key in HistoryOptions.model_fields}
        table = Sources(files).table(HistoryOptions(**known))
        head = table.only(np.arange(len(table.rows)) < _ROWS_SHOWN)
        used = [options.get(role) for role in ROLES]
        names = [name for each in used for name in (each if isinstance(each, list) else [each])]
        # The columns that are read come first, so that they are seen without scrolling.
        columns = sorted(range(len(table.headings)), key=lambda c: table.name(c) not in names)
        cells = ([tidy(cell.removeprefix(TYPED)) for cell in head.cells([c])] for c in columns)
        return Preview([table.name(column) for column in columns], list(zip(*cells, strict=True)))
    return Preview()
