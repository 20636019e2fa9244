"""What each policy would do, and why."""

from collections.abc import Mapping, Sequence
from itertools import zip_longest

from seasonsim.model.records import Estimate
from seasonsim.model.text import listing
from seasonsim.reporting.plan.orders import units_ordered
from seasonsim.reporting.toolkit.cells import (
    POLICY,
    amounts,
    money_cell,
    policy_cell,
    share_cell,
    signed,
)
from seasonsim.reporting.toolkit.document import Cell, Column, Table
from seasonsim.studies.common.wording import counted, day_text, money, number, percent, points
from seasonsim.studies.plan.result import MarketEffect, PlanEvidence, PlanResult, PlanSummary

_ONE_SEASON = ("snp", "ra", "rm")
_RISK_MARGIN = 5e-3
_LEAST_RISK_CHANGE = 5e-5


def risk_cell(plan: PlanSummary) -> Cell:
    """Return a plan's risk, with an interval if it comes from a sample."""
    if plan.risk_interval:
        return share_cell(plan.risk_interval)
    return Cell(percent(plan.risk, _RISK_MARGIN))


def profit_cell(plan: PlanSummary, currency: str) -> Cell:
    """Return a plan's expected profit, with an interval if it comes from a sample."""
    if plan.expected_profit_interval:
        return money_cell(plan.expected_profit_interval, currency)
    return Cell(money(plan.expected_profit, currency))


def units(quantity: float) -> str:
    """Write an order with its unit, as in "1,200 units"."""
    text = number(quantity)
    return f"{text} unit{'s' if text != '1' else ''}"


def markets_text(served: Sequence[str], everything: Sequence[str], most: int = 8) -> str:
    """Name some markets in the shorter way: by those that are in, or by those that are out."""
    chosen = set(served)
    left_out = [name for name in everything if name not in chosen]
    if not served:
        return "no market"
    if not left_out and len(served) > 2:
        return f"all {len(served):,} markets"
    if 0 < len(left_out) <= min(most, len(served) - 2):
        return f"all markets but {listing(left_out, most)}"
    return listing(served, most)


def plans_table(
    plans: Sequence[PlanSummary],
    markets: Sequence[str],
    season: int,
    currency: str,
    paying: Mapping[str, Estimate] | None = None,
) -> Table:
    """Return each policy's plan for one season, with any chance of `paying` for it."""
    thresholds = [money(plan.critical_profit, currency) for plan in plans]
    shared = len(set(thresholds)) == 1
    rows = []
    for plan, threshold in zip(plans, thresholds, strict=True):
        risk = risk_cell(plan)
        details = [*risk.details, *([] if shared else [f"below {threshold}"])]
        if plan.alpha is not None:
            details.append(f"limit {percent(plan.alpha, _RISK_MARGIN)}")
        rows.append(
            [
                policy_cell(plan.name),
                Cell(f"{len(plan.markets):,} of {len(markets):,}"),
                Cell(number(units_ordered(plan))),
                profit_cell(plan, currency),
                Cell(risk.text, details),
                *([share_cell(paying[plan.name])] if paying else []),
                Cell(_status(plan)),
            ]
        )
    headings = ["Markets", "Order, units", "Expected profit", "Risk"]
    below = thresholds[0] if shared else "the amount shown"
    note = f"Risk is the chance that the season's profit is below {below}."
    if paying:
        headings.append("Lasts till paid")
        note += " Lasts till paid is the chance of lasting until the season's last payment."
    columns = [POLICY, *map(Column, headings), Column("Status", numeric=False)]
    return Table(f"Plans for season {season}", columns, rows, note)


def _status(plan: PlanSummary) -> str:
    found = {"survival": "best of its candidates", "fixed": "as given", "custom": "as given"}
    found["usual"] = "by its rule"
    remarks = ["proven optimal" if plan.proven_optimal else found.get(plan.kind, "best found")]
    if not plan.feasible:
        remarks = [f"cannot meet its {'target' if plan.kind == 'survival' else 'limit'}"]
    if plan.capped:
        remarks.append("capped by the deposit")
    return "; ".join(remarks).capitalize()


def served_table(plans: Sequence[PlanSummary], markets: Sequence[str], most: int) -> Table:
    """Return the markets that each policy serves, naming up to `most`."""
    rows = [[policy_cell(p.name), Cell(markets_text(p.markets, markets, most))] for p in plans]
    return Table("Markets served", [POLICY, Column("Serves", numeric=False)], rows)


def serving_effect(market: MarketEffect) -> tuple[float, float]:
    """Return what serving a market does to expected profit and to risk, whether it is in or out."""
    sign = -1 if market.served else 1
    return sign * market.profit_change, sign * market.risk_change


def markets_table(
    plan: PlanSummary, evidence: PlanEvidence, currency: str, most: int, folded: bool = False
) -> Table:
    """Return why each market is in or out of a plan, for the `most` with the least effect."""
    ranked = sorted(evidence.markets, key=lambda market: abs(market.profit_change))
    sides = ([market for market in ranked if market.served == side] for side in (True, False))
    closest = [market for pair in zip_longest(*sides) for market in pair if market][:most]
    closest.sort(key=lambda market: (not market.served, -serving_effect(market)[0]))
    largest = max(abs(market.profit_change) for market in closest)
    noise = 1e-9 * max(abs(plan.expected_profit), largest)
    write = amounts([x for m in closest for x in (m.net_revenue, m.profit_change)], currency)
    rows = []
    for market in closest:
        profit, risk = serving_effect(market)
        profit = profit if abs(profit) > noise else 0.0
        risk = risk if abs(risk) >= _LEAST_RISK_CHANGE else 0.0
        rows.append(
            [
                Cell(market.name),
                Cell("In" if market.served else "Out", strong=market.served),
                Cell(write(market.net_revenue)),
                Cell(signed(write(profit)), bar=profit / largest if profit else 0.0),
                Cell(points(risk, _LEAST_RISK_CHANGE * 10)),
                Cell(_reason(market, plan, profit, risk), _caveat(market, plan, profit, risk)),
            ]
        )
    columns = [Column("Market", numeric=False), Column("Plan", numeric=False)]
    columns += [Column("Contribution"), Column("Effect on profit"), Column("On risk, points")]
    served, count = len(plan.markets), len(evidence.markets)
    title = f"The {plan.name} policy serves {served:,} of {counted(count, 'market')}"
    rule = "for the most profit at no more than the plan's risk, where that is possible"
    if plan.kind in _ONE_SEASON:
        rule = "by the policy's rule"
    change = f"the order chosen again {rule}"
    if len(plan.quantities) > 1:
        change = "each order moved by its mean demand, within the rules and the budget"
    note = (
        "A contribution is the margin on mean demand, less the market's fixed cost. Effects are "
        f"those of serving the market against not serving it, with {change}."
    )
    if plan.risk_interval:
        note += " They are estimated on a sample."
    if count > most:
        title += f": the {most:,} with the least effect on profit, in and out"
        note += " The table market_effects has every market."
    return Table(title, [*columns, Column("Why", numeric=False)], rows, note, folded)


def _caveat(market: MarketEffect, plan: PlanSummary, profit: float, risk: float) -> list[str]:
    """Explain a market that looks as if it were on the wrong side of a plan."""
    toward = -1 if market.served else 1
    if plan.kind in _ONE_SEASON or toward * profit <= 0 or toward * risk > 0:
        return []
    return ["judged without its tail" if plan.kind == "cvar" else "judged on this season alone"]


def _reason(market: MarketEffect, plan: PlanSummary, profit: float, risk: float) -> str:
    if not market.served and profit < 0 and market.net_revenue <= 0:
        return "Does not cover its costs"
    if not market.served and profit < 0 and plan.kind == "snp" and not plan.capped:
        return "Its uncertainty costs more than it brings in"
    earns = "adds profit" if profit > 0 else "costs profit" if profit < 0 else ""
    risks = "adds risk" if risk > 0 else "lowers risk" if risk < 0 else ""
    if not earns or not risks:
        text = earns or risks or "makes no difference"
    elif profit * risk < 0:
        text = f"{earns} and {risks}"
    else:
        # What decided the matter comes last.
        text = f"{risks}, but {earns}" if (profit > 0) == market.served else f"{earns}, but {risks}"
    return text.capitalize()


def position(result: PlanResult) -> str:
    """Say where the firm stands as it plans."""
    streak = f"a run of {counted(result.loss_streak, 'loss', 'losses')}"
    stock = f", {units(result.stock)} in stock" if result.stock else ""
    if result.on_order:
        stock += f", {units(sum(result.on_order))} on order"
    has, counted_at = f"The firm starts season {result.season} with", ""
    if result.season == 1 and "today" in result.inputs and (order := result.policies[0].order):
        when = day_text(order.day, order.date)
        has = f"Today, {when}, the firm has"
        if order.day:
            has = f"On {when} the firm expects to have"
            counted_at = (
                f" After any season that closes by then, and before the open ones' sales, it has "
                f"{units(round(result.stock, 1))} in stock"
                f"{f' and {units(sum(result.on_order))} on order' if result.on_order else ''}."
            )
            stock = ""
    return (
        f"{has} {money(result.cash, result.currency)} in "
        f"cash{stock} and {streak if result.loss_streak else 'no run of losses'}.{counted_at}"
    )
