"""The page of some alternatives."""

from typing import Literal

from matplotlib.axes import Axes

from seasonsim.reporting.toolkit.document import Chart, Element, Page, Section
from seasonsim.reporting.toolkit.drawing import axes
from seasonsim.reporting.toolkit.palette import looks_of
from seasonsim.reporting.toolkit.phrases import SIMULATION, under
from seasonsim.reporting.what_if.tables import (
    gain_meaning,
    order_table,
    overview_table,
    policies_table,
)
from seasonsim.studies.what_if.result import BreakEven, WhatIf

_TONES: dict[str, Literal["good", "poor"]] = {"better": "good", "worse": "poor"}


def page(result: WhatIf) -> Page:
    """Return what each alternative comes to, and then its evidence."""
    sections, alternatives = [], result.alternatives
    for number, own in enumerate(alternatives, start=1):
        elements: list[Element] = [f"What differs: {own.description}."]
        elements += [policies_table(result, own), order_table(result, own)]
        elements += [_break_even_chart(result, own.break_even)] if own.break_even else []
        sections.append(Section(f"alternative-{number}", own.name, own.name, elements))
    said = [
        text
        for own in alternatives
        for text in (own.sentences[1:] if len(alternatives) == 1 else [" ".join(own.sentences)])
    ]
    conclusions = {each.conclusion for each in alternatives}
    return Page(
        f"What if{under(result.stress)}",
        " ".join(each.sentences[0] for each in alternatives),
        sections,
        _TONES.get(conclusions.pop(), "unsure") if len(conclusions) == 1 else "plain",
        opening=[*said, overview_table(result)],
        method=[SIMULATION],
    )


def _break_even_chart(result: WhatIf, found: BreakEven) -> Chart:
    scale, look = 100 if found.is_relative else 1, looks_of(result)[found.policy]
    values = [scale * each.value for each in found.tried]
    gains, lows, highs = zip(
        *([x for _, x in each.profit_a_year_change] for each in found.tried), strict=True
    )

    def draw(ax: Axes) -> None:
        label = axes.clipped(found.key, 34) + (", % change" if found.is_relative else "")
        axes.style_axes(ax, label, "Gain a year")
        ax.fill_between(values, lows, highs, color=look.colour, alpha=axes.BAND_OPACITY, lw=0)
        ax.plot(values, gains, lw=1.2, **axes.marks(look, 4.5))
        axes.reference_line(ax, axes.DASHED)
        if place := found.value or found.change:
            axes.reference_line(ax, axes.DOTTED, x=scale * place.estimate)
        axes.money_axis(ax.yaxis, result.currency)

    note = f"Marks are the values that were tried, in a band of 95%. {gain_meaning(result)}"
    return Chart(found.text, f"Line chart of the gain against {found.key}.", draw, note=note)
