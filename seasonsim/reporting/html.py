"""A result as one HTML file, with no script and nothing to fetch."""

import re
from base64 import b64encode
from collections.abc import Iterator, Sequence
from functools import cache, partial
from itertools import groupby

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from seasonsim.files.runs import BRIEF, CASH_FORECAST, PAGE
from seasonsim.model.notices import weighed
from seasonsim.model.options import with_command
from seasonsim.model.text import printable
from seasonsim.reporting.compare.bank_statements import funded_of
from seasonsim.reporting.terminal import module_of
from seasonsim.reporting.toolkit.document import Chart, Element, Page, Table
from seasonsim.reporting.toolkit.drawing.rendering import as_svg
from seasonsim.reporting.toolkit.inputs import input_tables, policy_key, settings_groups
from seasonsim.reporting.toolkit.palette import looks_of
from seasonsim.reporting.toolkit.rerun_command import commands
from seasonsim.studies.common.result import StudyResult
from seasonsim.studies.compare.result import Comparison

# As many as fit across a sheet of paper.
_MOST_COLUMNS = 7


def render(result: StudyResult) -> dict[str, str]:
    """Return a result's report, and any brief and cash forecast, by file name."""
    page: Page = module_of(result, "page").page(result)
    terminal = module_of(result, "terminal")
    rerun = with_command(terminal.rerun(result))
    drawn = partial(
        environment().get_template("report.html").render,
        result=result,
        page=page,
        warnings=weighed(result.notices, "decisive"),
        policy_key=policy_key(result),
        scope=terminal.scope(result),
        looks=looks_of(result),
        settings=settings_groups(result),
        input_tables=list(input_tables(result)),
        commands=[*commands(result, rerun)] if rerun else [],
    )
    pages = {PAGE: drawn(is_brief=False)} | ({BRIEF: drawn(is_brief=True)} if page.blocks else {})
    if isinstance(result, Comparison) and (funded := funded_of(result)):
        # It needs matplotlib, which `drawing` must be the first to import.
        from seasonsim.reporting.compare.bank_pages import bank_pages

        template = environment().get_template(CASH_FORECAST)
        pages[CASH_FORECAST] = template.render(
            result=result, pages=bank_pages(result, funded), looks={}
        )
    return pages


@cache
def environment() -> Environment:
    """Return the templates of a report, which escape all the text that they are given."""
    templates = Environment(
        loader=PackageLoader("seasonsim.reporting"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_without_controls,
    )
    templates.filters |= {
        "runs": _runs,
        "picture": _picture,
        "parts": _parts,
        "across": _across,
        "prose": _prose,
        "minus": _minus,
    }
    return templates


def _without_controls(value: object) -> object:
    plain = isinstance(value, str) and not isinstance(value, Markup) and not value.isprintable()
    return printable(str(value), keep="\n") if plain else value


def _runs(elements: Sequence[Element]) -> list[tuple[str, list[Element]]]:
    """Group neighbours of one kind, so that charts can share a row."""
    return [(kind.__name__, list(run)) for kind, run in groupby(elements, key=type)]


def _picture(chart: Chart) -> str:
    return "data:image/svg+xml;base64," + b64encode(as_svg(chart).encode()).decode()


def _parts(table: Table) -> Iterator[Table]:
    """Split a table that is too wide into even parts, each with the labels of the rows."""
    others = range(table.labels, len(table.columns))
    count = -(-len(others) // (_MOST_COLUMNS - table.labels))
    size = -(-len(others) // count)
    for first in range(0, len(others), size):
        yield table.only(others[first : first + size])


def _across(table: Table) -> int:
    """Return how many cells to put on a line when a phone shows each row as a card.

    Longer numbers get fewer, so that none is broken.
    """
    first, last = table.columns[0], table.columns[-1]
    count = len(table.columns) - (table.labels == 1 and not first.numeric) - (not last.numeric)
    figures = (
        cell.text
        for row in table.rows
        for column, cell in zip(table.columns, row, strict=True)
        if column.numeric
    )
    longest = max((len(word) for text in figures for word in text.split()), default=0)
    most = 4 if longest <= 10 else 3 if longest <= 12 else 2
    lines = max(-(-count // most), 1)
    return max(-(-count // lines), 2)


def _minus(figure: str) -> str:
    """Give a figure a true minus sign, which is as wide as a plus and never ends a line."""
    return re.sub(r"(?<!\S)-", "\N{MINUS SIGN}", figure)


def _prose(text: str) -> Markup:
    """Escape a sentence, and set the commands that it quotes as code."""
    escaped = str(escape(printable(text)))
    # A browser would break a line after the minus in -£900, which then reads as £900.
    escaped = re.sub(r"-[£¥€₹]\d", r'<span class="whole">\g<0></span>', escaped)
    return Markup(re.sub(r"`(seasonsim [a-z -]+)`", r"<code>\1</code>", escaped))
