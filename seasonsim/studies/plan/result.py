"""What each policy would do in one season."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Literal

from pydantic import Field

from seasonsim.model.records import Estimate, Record
from seasonsim.studies.common.result import StudyResult, find, frame
from seasonsim.studies.plan.line_checks import why_text
from seasonsim.studies.plan.purchase_order import OrderLine, PurchaseOrder

if TYPE_CHECKING:
    import pandas as pd


_NOT_COLUMNS = ("_interval", "tuned", "rounded", "quantities", "order")
_FIRST_COLUMNS = list(OrderLine.model_fields)[: list(OrderLine.model_fields).index("demand_low")]


class PlanSummary(Record):
    """One policy's plan, scored on the forecast.

    Attributes
    ----------
    kind
        The built-in kind, or "custom".
    risk_interval, expected_profit_interval
        Present where the two figures come from a fresh sample, and None where they are exact.
    alpha, least_risk
        For RA: its limit, and the least risk that any plan was found to attain.
    capped
        Whether the deposit ruled out the policy's first choice.
    tuned
        Whether a survival policy plays a rule tuned on the engine, in place of its recursion.
    rounded
        Whether the policy's order broke the supplier's rules, and was rounded down.
    quantities, order
        The units of each product, whose sum is `quantity`; and the same as a purchase order. They
        are empty and None in a run saved before version 1.4.
    """

    name: str
    kind: str
    markets: list[str]
    quantity: float
    expected_profit: float
    critical_profit: float
    risk: float
    feasible: bool
    proven_optimal: bool
    expected_profit_interval: Estimate | None
    risk_interval: Estimate | None
    alpha: float | None
    least_risk: float | None
    capped: bool
    tuned: bool = False
    rounded: bool = False
    quantities: dict[str, float] = Field(default={})
    order: PurchaseOrder | None = Field(default=None, repr=False)


class MarketEffect(Record):
    """What adding a market that is out, or dropping one that is in, would change.

    The order is chosen again both ways: by the policy's own rule for SNP, RA and RM, and otherwise
    for the most profit at no more than the plan's risk. With several products, each order just
    moves by the market's mean demand. `net_revenue` is the margin on mean
    demand, less the fixed cost.
    """

    name: str
    served: bool
    mean: float
    sd: float
    net_revenue: float
    profit_change: float
    risk_change: float


class PlanEvidence(Record):
    """The data behind one plan's charts.

    `profit_chances[i]` is the chance of a profit from `profit_edges[i]` up to the next edge.
    `risks` and `expected_profits` are those of the plan's markets at each of `quantities`.
    """

    name: str
    profit_edges: list[float]
    profit_chances: list[float]
    quantities: list[float]
    risks: list[float]
    expected_profits: list[float]
    markets: list[MarketEffect]


class PlaybookStep(Record):
    """The plan from `cash_from` up to the next step's, on one loss streak.

    Only a firm with several products has `quantities`.
    """

    loss_streak: int
    cash_from: float
    markets: list[str]
    quantity: float
    expected_profit: float
    loss_chance: float
    quantities: dict[str, float] = Field(default={})


class PlaybookTable(Record):
    """What a survival policy does in one season, at each level of cash and streak.

    Where payments are delayed, cash stands for net worth. `horizon_gain` is the survival that
    it owes to changing its rule as the horizon nears.
    """

    name: str
    season: int
    candidates: int
    grid_step: float
    horizon_gain: float
    coarse: bool = False
    steps: list[PlaybookStep]


def plans_frame(
    plans: list[PlanSummary], paying: Mapping[str, Estimate] | None = None
) -> "pd.DataFrame":
    """Return a row for each plan."""
    rows = []
    for plan in plans:
        row = {key: value for key, value in plan if not key.endswith(_NOT_COLUMNS)}
        row["expected_profit"] = plan.expected_profit_interval or plan.expected_profit
        row["risk"] = plan.risk_interval or plan.risk
        row |= {"chance_of_paying": paying[plan.name]} if paying else {}
        rows.append({"policy": row.pop("name")} | row)
    return frame(rows, "policy")


def plan_tables(
    plans: list[PlanSummary], evidence: list[PlanEvidence], playbooks: list[PlaybookTable]
) -> dict[str, "pd.DataFrame"]:
    """Return the tables that describe plans, by name."""
    effects = [
        {"policy": each.name, "market": effect.name} | effect.model_dump(exclude={"name"})
        for each in evidence
        for effect in each.markets
    ]
    # Not "markets", whose file would clash with a scenario's own markets.csv.
    tables = {"plans": plans_frame(plans), "market_effects": frame(effects, "policy", "market")}
    lines = [
        {"policy": plan.name}
        | {key: value for key, value in line if key in _FIRST_COLUMNS}
        | {"day": plan.order.day, "date": plan.order.date}
        | {key: value for key, value in line if key not in _FIRST_COLUMNS}
        | {"last_year": line.last_year and line.last_year.units, "why": why_text(line.last_year)}
        for plan in plans
        if plan.order
        for line in plan.order.lines
    ]
    if lines:
        tables["purchase_order"] = frame(lines, "policy", "product")
    if playbooks:
        steps = [
            {"policy": book.name}
            | step.model_dump(exclude={"quantities"})
            | {f"quantity of {name}": units for name, units in step.quantities.items()}
            for book in playbooks
            for step in book.steps
        ]
        tables["playbook"] = frame(steps, "policy", "loss_streak", "cash_from")
    return tables


class PlanResult(StudyResult):
    """What each policy would do, given the season, the cash, the streak and the stock.

    With `today`, the figures of season 1 are as expected on the day of its order.
    With several products, `stock` and `on_order` are the sums of the two figures by product.
    `chance_of_paying` has, by policy, the chance that the firm lasts with that order until its
    season's last payment. It is empty in a run saved before version 1.8.
    """

    table_names = ("plans", "purchase_order", "market_effects", "playbook")

    command: Literal["plan"] = "plan"
    season: int
    cash: float
    loss_streak: int
    stock: float = 0
    on_order: list[float] = Field(default=[])
    stock_by_product: dict[str, float] = Field(default={})
    on_order_by_product: dict[str, list[float]] = Field(default={})
    policies: list[PlanSummary]
    chance_of_paying: dict[str, Estimate] = Field(default={})
    playbooks: list[PlaybookTable]
    evidence: list[PlanEvidence] = Field(repr=False)

    def __getitem__(self, policy: str) -> PlanSummary:
        return find(self.policies, policy)

    def summary(self) -> "pd.DataFrame":
        return plans_frame(self.policies, self.chance_of_paying)

    def tables(self) -> dict[str, "pd.DataFrame"]:
        return plan_tables(self.policies, self.evidence, self.playbooks) | {"plans": self.summary()}
