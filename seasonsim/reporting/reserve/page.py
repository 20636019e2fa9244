"""The page of a reserve, and the section that a full comparison shares."""

from seasonsim.model.notices import TAKEN_AS_RIGHT
from seasonsim.reporting.reserve.charts import reserve_chart
from seasonsim.reporting.reserve.tables import borrowing_table, reserve_table
from seasonsim.reporting.toolkit.document import Element, Notes, Page, Section
from seasonsim.reporting.toolkit.phrases import SIMULATION, under
from seasonsim.studies.reserve.result import HELD_BACK, ReserveResult


def page(result: ReserveResult) -> Page:
    """Return the report of how much cash is enough."""
    answer = f"{reserve_chart(result).title}."
    if any(each.code == HELD_BACK for each in result.notices):
        answer += " So little may mean smaller orders, and less profit."
    caveats = [each.text for each in result.notices if each == TAKEN_AS_RIGHT]
    opening = [Notes("For each policy", [*(each.text for each in result.policies), *caveats])]
    kind = ("Cash reserve" if result.size == "cash" else "Credit line") + under(result.stress)
    return Page(kind, answer, [reserve_section(result)], opening=opening, method=[SIMULATION])


def reserve_section(result: ReserveResult) -> Section:
    """Return survival against opening cash, and each policy's reserve."""
    elements: list[Element] = [
        reserve_chart(result),
        reserve_table(result),
        borrowing_table(result),
    ]
    return Section("reserve", "Reserve", f"How much {result.size} is enough", elements)
