"""The reports of `stress`, `reserve` and `sweep`."""

from collections.abc import Iterator
from dataclasses import replace

from seasonsim.reporting.charts import budget as charts
from seasonsim.reporting.charts import maps, sweeps
from seasonsim.reporting.document import Block, Notes, Page, Section
from seasonsim.reporting.tables import budget as tables
from seasonsim.studies.results.budget import ReserveResult, StressResult, SweepResult

SIMULATION = (
    "Each future is one run of the firm, day by day: it plans, orders, meets demand and closes its "
    "books each season. It fails when cash is past its credit limit, or on a fatal run of "
    "losses. Every policy faces the same futures. Intervals are 95%: Wilson's for shares of firms, "
    "and paired for differences. They cover sampling error only, not error in the inputs."
)
# Past this many figures, a sweep's tables would make the file too large to mail.
_MOST_SWEEP_FIGURES = 2000


def _split(text: str, last: str) -> tuple[str, list[Block]]:
    """Part a summary into its first sentence and the rest, which begins with some known words."""
    first, found, rest = text.partition(f". {last}")
    return (f"{first}.", [last + rest]) if found else (text, [])


def stress_page(result: StressResult) -> Page:
    """Return the report of a stress test."""
    answer, rest = _split(result.text, "The hardest")
    sections = list(stress_sections(result, with_text=False))
    return Page("Stress test", answer, sections, opening=rest, method=[SIMULATION])


def stress_sections(result: StressResult, with_text: bool) -> Iterator[Section]:
    """Yield the stresses, and the breaking points if there are any."""
    blocks: list[Block] = [result.text] if with_text else []
    blocks += [charts.stress_chart(result), charts.stress_profit_chart(result)]
    blocks.append(tables.stress_table(result))
    blocks += [replace(table, folded=with_text) for table in tables.stress_changes(result)]
    yield Section("stress", "Stresses", "How each policy stands a shock", blocks)
    if result.breaking_points:
        points = [tables.breaking_table(result)]
        yield Section("breaking", "Breaking points", "How large a shock it takes", points)


def reserve_page(result: ReserveResult) -> Page:
    """Return the report of how much cash is enough."""
    answer = f"{charts.reserve_chart(result).title}."
    opening = [Notes("For each policy", [each.text for each in result.policies])]
    kind = f"Cash reserve{tables.under(result.stress)}"
    return Page(kind, answer, [reserve_section(result)], opening=opening, method=[SIMULATION])


def reserve_section(result: ReserveResult) -> Section:
    """Return survival against opening cash, and each policy's reserve."""
    blocks: list[Block] = [charts.reserve_chart(result), tables.reserve_table(result)]
    return Section("reserve", "Reserve", "How much cash is enough", blocks)


def sweep_page(result: SweepResult) -> Page:
    """Return the report of a sweep."""
    sections = []
    answer, rest = _split(result.text, "In ")
    if sweeps.frontier_policies(result):
        frontier = sweeps.frontier_chart(result)
        answer, rest = f"{frontier.title}.", [result.text]
        sections.append(Section("frontier", "Frontier", "What safety costs in profit", [frontier]))
    blocks: list[Block]
    if len(sweeps.moving_settings(result)) == 2:
        blocks = [maps.choice_map(result), maps.measure_maps(result, "survival")]
        blocks.append(maps.measure_maps(result, "total_profit"))
    else:
        blocks = [sweeps.line_chart(result, "survival"), sweeps.line_chart(result, "total_profit")]
    sections.append(Section("sweep", "Sweep", "Where the best policy changes", blocks))
    most = _MOST_SWEEP_FIGURES // (len(result.cells[0].policies) + 2)
    cells = [replace(t, folded=len(t.rows) > 30) for t in tables.sweep_tables(result, most)]
    sections.append(Section("cells", "Cells", "Every cell", cells))

    rules = {cell.verdict.rule for cell in result.cells}
    rule = rules.pop() if len(rules) == 1 else f"In the first cell: {result.cells[0].verdict.rule}"
    opening = [*rest, Notes("The rule", [rule])]
    answer = tables.said_under(result.stress, answer)
    kind = f"Sweep{tables.under(result.stress)}"
    return Page(kind, answer, sections, opening=opening, method=[SIMULATION])
