"""The page of a stress test, and the sections that a full comparison shares."""

from collections.abc import Iterator
from dataclasses import replace

from seasonsim.reporting.stress.charts import stress_chart, stress_profit_chart
from seasonsim.reporting.stress.tables import breaking_table, stress_changes, stress_table
from seasonsim.reporting.toolkit.document import Element, Page, Section
from seasonsim.reporting.toolkit.phrases import SIMULATION
from seasonsim.studies.stress.result import StressResult


def page(result: StressResult) -> Page:
    """Return the report of a stress test."""
    answer, *more = result.sentences or [result.text]
    rest = [*filter(None, [" ".join(more)]), *_if_wrong(result)]
    sections = list(stress_sections(result, with_text=False))
    return Page("Stress test", answer, sections, opening=rest, method=[SIMULATION])


def stress_sections(result: StressResult, with_text: bool) -> Iterator[Section]:
    """Yield the stresses, and the breaking points if there are any."""
    elements: list[Element] = [result.text, *_if_wrong(result)] if with_text else []
    elements += [stress_chart(result), stress_profit_chart(result)]
    elements.append(stress_table(result))
    elements += [replace(table, folded=with_text) for table in stress_changes(result)]
    yield Section("stress", "Stresses", "How each policy stands a shock", elements)
    if result.breaking_points:
        points = [breaking_table(result)]
        yield Section("breaking", "Breaking points", "How large a shock it takes", points)


def _if_wrong(result: StressResult) -> list[str]:
    return [result.if_forecast_is_wrong.text] if result.if_forecast_is_wrong else []
