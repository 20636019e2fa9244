"""The report of one future."""

from dataclasses import replace

from seasonsim.reporting.toolkit.document import Element, Notes, Page, Section
from seasonsim.reporting.toolkit.phrases import said_under, under, under_which
from seasonsim.reporting.trace.charts import trace_chart
from seasonsim.reporting.trace.story import failure_rule, story
from seasonsim.reporting.trace.tables import (
    ledger_table,
    seasons_table,
    traced_products_table,
    units_table,
)
from seasonsim.studies.trace.result import TraceResult

# Past this many rows in all, the ledgers would make the file too large to mail.
_MOST_ROWS = 2400
_METHOD = "This is one of the futures that a comparison simulates with the same seed."


def page(result: TraceResult) -> Page:
    """Return each policy's cash, seasons and ledger in one future."""
    traces, currency = result.policies, result.currency
    lasting = [each.name for each in traces if each.survived]
    failing = [each.name for each in traces if not each.survived]
    fates = [
        f"{verb} under {under_which(names, len(traces))}"
        for verb, names in (("survives", lasting), ("fails", failing))
        if names
    ]
    answer = f"In future {result.replication:,} the firm {', and '.join(fates)}."
    sections = [
        Section("cash", "Cash", "Cash, day by day", [trace_chart(t, result) for t in traces])
    ]
    room = _MOST_ROWS // len(traces)
    for place, trace in enumerate(traces, start=1):
        ledger = ledger_table(trace, currency, last=room)
        elements: list[Element] = [
            seasons_table(trace, currency, last=room // 4),
            units_table(trace, last=room // 4),
            traced_products_table(trace, currency, most=min(room // 4, 60)),
            replace(ledger, folded=len(traces) > 1 and len(ledger.rows) > 60),
        ]
        sections.append(
            Section(f"ledger-{place}", trace.name, f"Under the {trace.name} policy", elements)
        )
    stories = Notes("What happened", [story(each, result) for each in traces])
    opening: list[Element] = [stories, failure_rule(result)]
    kind, answer = f"One future{under(result.stress)}", said_under(result.stress, answer)
    return Page(kind, answer, sections, opening=opening, method=[_METHOD])
