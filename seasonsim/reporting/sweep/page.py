"""The page of a sweep."""

from dataclasses import replace

from seasonsim.reporting.sweep.charts import (
    frontier_chart,
    frontier_policies,
    line_chart,
    moving_settings,
)
from seasonsim.reporting.sweep.maps import choice_map, metric_maps
from seasonsim.reporting.sweep.tables import sweep_tables
from seasonsim.reporting.toolkit.document import Element, Notes, Page, Section
from seasonsim.reporting.toolkit.phrases import SIMULATION, said_under, under
from seasonsim.studies.sweep.result import SweepResult, as_shown, profit_in

# Past this many figures, a sweep's tables would make the file too large to mail.
_MOST_SWEEP_FIGURES = 2000


def page(result: SweepResult) -> Page:
    """Return the report of a sweep."""
    result, sections = as_shown(result), []
    answer, *more = result.sentences or [result.text]
    rest = [" ".join(more)] if more else []
    if frontier_policies(result):
        frontier = frontier_chart(result)
        answer, rest = said_under(result.stress, f"{frontier.title}."), [result.text]
        sections.append(Section("frontier", "Frontier", "What safety costs in profit", [frontier]))
    elements: list[Element]
    if len(moving_settings(result)) == 2:
        elements = [choice_map(result), metric_maps(result, "survival")]
        elements.append(metric_maps(result, "profit"))
    else:
        elements = [line_chart(result, "survival"), line_chart(result, "profit")]
    sections.append(Section("sweep", "Sweep", "Where the best policy changes", elements))
    most = _MOST_SWEEP_FIGURES // (len(result.cells[0].policies) + 2)
    cells = [replace(t, folded=len(t.rows) > 30) for t in sweep_tables(result, most)]
    sections.append(Section("cells", "Cells", "Every cell", cells))

    rules = {cell.verdict.rule for cell in result.cells}
    rule = rules.pop() if len(rules) == 1 else f"In the first cell: {result.cells[0].verdict.rule}"
    opening: list[Element] = [*rest, Notes("The rule", [rule, profit_in(result).meaning])]
    kind = f"Sweep{under(result.stress)}"
    return Page(kind, answer, sections, opening=opening, method=[SIMULATION])
