"""Results as parts of a page, made of the same elements as their reports."""

from dataclasses import replace

from seasonsim.app.templating import rendered
from seasonsim.app.work.tooltips import cash_readings, survival_readings, with_readings
from seasonsim.model.notices import weighed
from seasonsim.reporting.compare.brief import brief, resilience
from seasonsim.reporting.compare.cash_charts import low_point_chart
from seasonsim.reporting.compare.finance_tables import short_years_table
from seasonsim.reporting.compare.order import order_sentences
from seasonsim.reporting.compare.survival_charts import survival_chart
from seasonsim.reporting.compare.tables import levers_table, outcomes_table
from seasonsim.reporting.plan.orders import order_table
from seasonsim.reporting.terminal import module_of
from seasonsim.reporting.toolkit.document import Element, Notes, Page
from seasonsim.reporting.toolkit.inputs import has_several, policy_key
from seasonsim.reporting.toolkit.palette import looks_of
from seasonsim.reporting.what_if.tables import order_table as changes_table
from seasonsim.studies.common.result import StudyResult, find
from seasonsim.studies.compare.result import Comparison
from seasonsim.studies.what_if.result import WhatIf

_PRODUCTS_SHOWN = 20


def _html(template: str, result: StudyResult, page: Page, **parts: object) -> str:
    scope = f"{module_of(result, 'terminal').scope(result)}. {policy_key(result)}"
    parts |= {weight: weighed(result.notices, weight) for weight in ("decisive", "minor")}
    return rendered(
        template, result=result, page=page, scope=scope, looks=looks_of(result), **parts
    )


def as_html(result: StudyResult) -> str:
    """Return all that a study's report says, but for its inputs."""
    page = module_of(result, "page").page(result)
    return _html("results/study.html", result, page)


def comparison_html(result: Comparison) -> tuple[str, str]:
    """Return a comparison for a page of its own, and for half of one."""
    page, plan = brief(result), find(result.plans, result.verdict.recommended)
    order: list[Element] = [
        Notes(f"This season's order, under the {plan.name} policy", order_sentences(result, plan))
    ]
    if has_several(result):
        order.append(
            replace(order_table(plan, 1, result.currency, _PRODUCTS_SHOWN), title="", note="")
        )
    survival = survival_chart(result)
    cash = replace(low_point_chart(result), height=survival.height, policy=plan.name)
    charts = [
        with_readings(survival, survival_readings(result)),
        with_readings(cash, cash_readings(result)),
    ]
    tables: list[Element] = [
        outcomes_table(result, with_aims=True),
        short_years_table(result, plan.name),
    ]
    if result.stress:
        tables += [resilience(result), levers_table(result)]
    whole, half = (
        _html(f"results/{name}.html", result, page, order=order, charts=charts, tables=tables)
        for name in ("comparison", "half")
    )
    return whole, half


def what_if_html(result: WhatIf) -> str:
    """Return one alternative for half of a page."""
    (own,), page = result.alternatives, module_of(result, "page").page(result)
    page = replace(page, opening=own.sentences[1:])
    return _html("results/half.html", result, page, order=[changes_table(result, own)], charts=[])
