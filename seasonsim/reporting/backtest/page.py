"""The report of a backtest."""

from typing import Literal

from seasonsim.model.text import listing
from seasonsim.reporting.backtest.charts import cash_chart, profit_panels, promise_chart
from seasonsim.reporting.backtest.tables import (
    fates_table,
    played_table,
    promises_table,
    windows_table,
)
from seasonsim.reporting.backtest.windows import window_panels
from seasonsim.reporting.toolkit.document import Element, Page, Section
from seasonsim.reporting.toolkit.phrases import under_which
from seasonsim.studies.backtest.result import Backtest

_METHOD = (
    "Before each season, demand was fitted afresh to the seasons before it. Each policy planned "
    "on that forecast, and the real sales were then played through the same engine as in "
    "a comparison. A gap is within chance if the promise lies in the 95% interval of "
    "the share of seasons that fell short; the interval allows for bad seasons coming in runs."
)


def page(result: Backtest) -> Page:
    """Return each policy's fate on the real past, and how its promised risk held."""
    policies = result.policies
    fates = [
        f"{verb} under {under_which(names, len(policies))}"
        for verb, survived in (("survived", True), ("failed", False))
        if (names := [each.name for each in policies if each.survived == survived])
    ]
    answer = f"On the real past the firm would have {listing(fates)}."
    broken = [each.name for each in policies if each.promise == "understated"]
    if broken:
        answer += f" Risk was understated by {under_which(broken, len(policies))}."
    elif tested := [each.name for each in policies if each.promise != "untested"]:
        answer += (
            f" The promised risk held, within chance, under {under_which(tested, len(policies))}."
        )
    else:
        answer += " Too few seasons were played to test the promised risk."
    charts: list[Element] = [cash_chart(result)]
    promises: list[Element] = [promises_table(result)]
    if any(each.checked_seasons for each in policies):
        charts.append(promise_chart(result))
        promises.append(profit_panels(result))
    seasons = [played_table(each, result.currency) for each in policies]
    sections = [
        Section("fate", "Fate", "Cash, losses and fate", [*charts, fates_table(result)]),
        Section("promise", "Promised risk", "Did the promised risk hold?", promises),
    ]
    if table := windows_table(result):
        title = "Did the cash fan and the reserve hold?"
        sections.append(
            Section("windows", "Fan and reserve", title, [table, window_panels(result)])
        )
    sections.append(Section("seasons", "Seasons", "Season by season", seasons))
    if overrun := [
        each.name
        for each in policies
        if each.long_promise and each.long_promise.reserve == "broken"
    ]:
        answer += f" The reserve was too small under {under_which(overrun, len(policies))}."
    tone: Literal["poor", "plain"] = "plain"
    if broken or overrun or not any(each.survived for each in policies):
        tone = "poor"
    return Page("Backtest", answer, sections, tone, opening=[result.verdict], method=[_METHOD])
