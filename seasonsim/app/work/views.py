"""Results as parts of a page, made of the same elements as their reports."""

import pickle
from dataclasses import replace
from functools import partial

from matplotlib.axes import Axes

from seasonsim.app.templating import rendered
from seasonsim.app.work.answers import Answer
from seasonsim.app.work.decision import decision_of, order_headline, own_order_table, policy_key
from seasonsim.app.work.demand_chart import demand_panels
from seasonsim.app.work.rough import Figures, Hints
from seasonsim.app.work.tooltips import cash_readings, survival_readings, with_readings
from seasonsim.model.notices import weighed
from seasonsim.model.scenario import Scenario, resolve
from seasonsim.reporting.compare.brief import brief
from seasonsim.reporting.compare.cash_charts import low_point_chart
from seasonsim.reporting.compare.finance_tables import low_points_table, short_years_table
from seasonsim.reporting.compare.order import gaps_tables, order_sentences
from seasonsim.reporting.compare.survival_charts import survival_chart
from seasonsim.reporting.compare.tables import outcomes_table
from seasonsim.reporting.plan.orders import far_lines
from seasonsim.reporting.terminal import module_of
from seasonsim.reporting.toolkit.document import Chart, Element, Key, Page
from seasonsim.reporting.toolkit.drawing import axes
from seasonsim.reporting.toolkit.palette import MUTED, Look, looks_of
from seasonsim.reporting.toolkit.phrases import AIMS, PLAIN_NAMES
from seasonsim.reporting.what_if.tables import order_table
from seasonsim.studies.common.result import StudyResult, find
from seasonsim.studies.compare.result import Comparison
from seasonsim.studies.what_if.result import WhatIf

_LINES_EXPLAINED = 6


def answer_of(result: StudyResult, scenario: Scenario) -> Answer:
    """Return a result with all that a page shows of it."""
    if isinstance(result, Comparison):
        return _comparison(result, scenario)
    page, figures = module_of(result, "page").page(result), None
    parts = {"whole": _html("study", result, page)}
    if isinstance(result, WhatIf) and len(result.alternatives) == 1:
        (own,) = result.alternatives
        figures = Figures.of(result.replications, result.baseline, own.policies)
        elements = [order_table(result, own), _both_sides(result)]
        parts["short"] = _html(
            "change", result, replace(page, opening=own.sentences[1:]), more=elements
        )
    return Answer(pickle.dumps(result), page.answer, parts, figures)


def _html(template: str, result: StudyResult, page: Page, **parts: object) -> str:
    scope = f"{module_of(result, 'terminal').scope(result)}. {policy_key(result)}"
    parts |= {weight: weighed(result.notices, weight) for weight in ("decisive", "minor")}
    parts |= {"result": result, "page": page, "scope": scope, "looks": looks_of(result)}
    return rendered(f"results/{template}.html", **parts)


def _comparison(result: Comparison, scenario: Scenario) -> Answer:
    page, plan = brief(result), find(result.plans, result.verdict.recommended)
    html, figures = (
        partial(_html, result=result, page=page),
        Figures.of(result.replications, result.policies),
    )
    if result.orders and result.orders[-1].name not in (each.label for each in scenario.policies):
        beside: list[Element] = [own_order_table(result), *gaps_tables(result, _LINES_EXPLAINED)]
        own = [
            x.text
            for x in result.notices
            if x.weight != "background" and x.policy == result.orders[-1].name
        ]
        said = result.verdict.findings["orders"]
        parts = {"order": html("own-order", said=said, own=own, beside=beside)}
        lines = decision_of(result, find(result.plans, result.orders[-1].name))
        return Answer(pickle.dumps(result), said, parts, decision=lines)
    headline, serving = order_headline(result, plan)
    survival = survival_chart(result)
    cash = replace(low_point_chart(result), height=survival.height, policy=plan.name)
    charts = [
        with_readings(survival, survival_readings(result)),
        with_readings(cash, cash_readings(result)),
    ]
    policy = replace(
        page.tiles[0].figure, text=PLAIN_NAMES[plan.kind].capitalize(), details=[AIMS[plan.kind]]
    )
    tiles = [
        *page.tiles[1:4],
        replace(page.tiles[0], label=f"Policy: {page.tiles[0].label.lower()}", figure=policy),
    ]
    rest = [
        each
        for each in result.verdict.sentences[1:]
        if each not in result.verdict.findings.values()
    ]
    verdict = replace(page, tiles=tiles, opening=[*page.opening, *filter(None, [" ".join(rest)])])
    lows: list[Element] = [low_points_table(result)] if result.finances else []
    tables = [outcomes_table(result, with_aims=True), short_years_table(result, plan.name)]
    terms = order_sentences(result, plan)[1:]
    terms += [each.text for each in result.notices if each.code == "order_later"]
    parts = {
        "lead": html("lead", headline=headline, serving=serving, terms=terms),
        "demand": html(
            "elements",
            shown=[far_lines(plan, _LINES_EXPLAINED), demand_panels(resolve(scenario), plan)],
        ),
        "whole": _html("comparison", result, verdict, charts=charts, tables=tables),
        "bank": html("elements", shown=lows),
    }
    return Answer(
        pickle.dumps(result),
        f"{headline} {page.answer}",
        parts,
        figures,
        decision_of(result, plan),
        Hints(recommended=plan.name),
    )


def _both_sides(result: WhatIf) -> Chart:
    """Return the share of firms alive on each side, under the policy to recommend there."""
    sides = {
        "As it is": find(result.baseline, result.recommended),
        "With the change": result.alternatives[0].best,
    }
    looks = dict(zip(sides, (Look(MUTED, "o"), Look("#0072b2", "s")), strict=True))

    def draw(ax: Axes) -> None:
        axes.style_axes(ax, "Season", "Firms still alive")
        for side, outcome in sides.items():
            shares, lows, highs = zip(
                (1.0,) * 3,
                *([x for _, x in each] for each in outcome.survival_by_season),
                strict=True,
            )
            seasons = range(len(shares))
            ax.fill_between(
                seasons, lows, highs, color=looks[side].colour, alpha=axes.BAND_OPACITY, lw=0
            )
            ax.plot(seasons, shares, lw=1.7, markevery=[-1], **axes.marks(looks[side]))
        axes.reference_line(ax, axes.DASHED, y=result.survival_target)
        ax.set_ylim(
            axes.share_limits(
                [*(x.survival.low for x in sides.values()), result.survival_target, 1]
            )
        )
        axes.count_axis(ax.xaxis)
        axes.share_axis(ax.yaxis)

    keys = [
        Key(f"{side}, {sides[side].name}", look.colour, "marker", look.marker)
        for side, look in looks.items()
    ]
    description = "Line chart of the share of firms alive after each season, on both sides."
    return Chart(
        "The chance of lasting, on both sides",
        description,
        draw,
        [*keys, axes.target_key(result.survival_target)],
        "Bands are 95% intervals.",
        height=2.4,
    )
