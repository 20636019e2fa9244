"""Alternatives beside the firm as it is."""

from typing import TYPE_CHECKING, Any, Literal

from pydantic import Field, JsonValue

from seasonsim.model.records import Estimate, Record
from seasonsim.simulation.outcomes import PolicyOutcome, a_year, outcome_row
from seasonsim.studies.common.low_points import LowPoint
from seasonsim.studies.common.result import StudyResult, find, frame
from seasonsim.studies.plan.result import PlanSummary
from seasonsim.studies.stress.result import StressedOutcome

if TYPE_CHECKING:
    import pandas as pd

AS_IT_IS = "as it is"
Conclusion = Literal["same", "noise", "better", "worse", "richer_but_riskier", "safer_but_poorer"]


class ChangedOutcome(StressedOutcome):
    """A policy in a changed firm. The changes are from the firm as it is, over the same futures.

    `after_interest_change` is that of funded profit less its interest, over the horizon.
    """

    after_interest_change: Estimate | None = None

    @property
    def gain(self) -> Estimate:
        """What a change is judged by, a year: after interest, unless the firm is not funded."""
        return a_year(self.after_interest_change or self.total_profit_change, self.years or 1)


class Lows(Record):
    """A policy's lowest cash in a typical future and in a bad one, if the firm is kept going."""

    name: str
    typical: LowPoint
    bad: LowPoint


class TriedValue(Record):
    """The gain a year, and the change in survival, at one value of a setting."""

    value: float
    profit_a_year_change: Estimate
    survival_change: Estimate


class BreakEven(Record):
    """Where an alternative earns what the firm as it is does, after interest, under one policy.

    Attributes
    ----------
    exists
        Whether there is such a place among the values `tried`.
    value, change
        The setting there, if it is one number; and its change as a share, unless it was 0.
    pays_above
        Whether the alternative earns more at higher values.
    survival, survival_change
        The chance of lasting there.
    is_relative
        Whether the values `tried` are changes, as they are where the key stands for several.
    """

    key: str
    policy: str
    exists: bool
    value: Estimate | None = None
    change: Estimate | None = None
    pays_above: bool | None = None
    survival: Estimate | None = None
    survival_change: Estimate | None = None
    is_relative: bool
    tried: list[TriedValue]
    text: str


class Alternative(Record):
    """One changed firm.

    Attributes
    ----------
    changes, description
        The settings that were given, or None for another scenario; and what differs, in words.
    policies, plans, low_points
        Each policy's, planned for this firm's own terms.
    best
        The policy to recommend here, against the one that is recommended for the firm as it is.
    conclusion
        Of `best`. It is "noise" where neither change is clear.
    """

    name: str
    changes: dict[str, JsonValue] | None
    description: str
    policies: list[ChangedOutcome]
    plans: list[PlanSummary]
    low_points: list[Lows]
    best: ChangedOutcome
    conclusion: Conclusion
    sentences: list[str]
    break_even: BreakEven | None = None
    inputs: dict[str, Any] = Field(repr=False)

    def __getitem__(self, policy: str) -> ChangedOutcome:
        return find(self.policies, policy)


class WhatIf(StudyResult):
    """Alternatives, and the firm as it is: its `baseline` outcomes, `plans` and `low_points`."""

    table_names = ("what_if", "order_changes", "low_point", "break_even")

    command: Literal["what-if"] = "what-if"
    stress: str | None
    text: str
    recommended: str
    baseline: list[PolicyOutcome]
    plans: list[PlanSummary]
    low_points: list[Lows]
    alternatives: list[Alternative]

    def __getitem__(self, alternative: str) -> Alternative:
        return find(self.alternatives, alternative)

    def headline(self) -> str:
        return self.text

    def other_inputs(self) -> dict[str, dict[str, Any]]:
        each = enumerate(self.alternatives, start=1)
        return {f"alternative-{number}.toml": own.inputs for number, own in each}

    def to_dict(self) -> dict[str, Any]:
        bulk: dict[str, Any] = {"inputs": True, "alternatives": {"__all__": {"inputs"}}}
        return self.model_dump(mode="json", exclude=bulk)

    def summary(self) -> "pd.DataFrame":
        table, wanted = (
            self.tables()["what_if"],
            ("survival", "funded_profit_a", "after_interest_a"),
        )
        return table[[name for name in table if str(name).startswith(wanted)]]

    def tables(self) -> dict[str, "pd.DataFrame"]:
        rows = [{"alternative": AS_IT_IS} | outcome_row(each) for each in self.baseline]
        rows += [
            {"alternative": own.name}
            | outcome_row(each)
            | ({"after_interest_a_year_change": each.gain} if each.after_interest_change else {})
            for own in self.alternatives
            for each in own.policies
        ]
        orders = [
            {"alternative": own.name, "policy": plan.name, "product": product}
            | {"units_as_it_is": before, "units": after}
            for own in self.alternatives
            for plan in own.plans
            for product, (before, after) in units_of(find(self.plans, plan.name), plan).items()
        ]
        sides = [(AS_IT_IS, self.low_points), *((x.name, x.low_points) for x in self.alternatives)]
        lows = [
            {"alternative": name, "policy": each.name, "future": key} | dict(getattr(each, key))
            for name, own in sides
            for each in own
            for key in ("typical", "bad")
        ]
        tables = {
            "what_if": frame(rows, "alternative", "policy"),
            "order_changes": frame(orders, "alternative", "policy", "product"),
            "low_point": frame(lows, "alternative", "policy", "future"),
        }
        if evens := [
            {"alternative": own.name} | {k: x for k, x in found if k != "tried" and x is not None}
            for own in self.alternatives
            if (found := own.break_even)
        ]:
            tables["break_even"] = frame(evens, "alternative")
        return tables


def units_of(before: PlanSummary, after: PlanSummary) -> dict[str, tuple[float, float]]:
    """Return each product's units on two purchase orders. Two sole products count as one."""
    old, new = (
        {line.product: line.units for line in (plan.order.lines if plan.order else ())}
        for plan in (before, after)
    )
    if len(old) == len(new) == 1:
        old = dict(zip(new, old.values(), strict=True))
    return {name: (old.get(name, 0.0), new.get(name, 0.0)) for name in old | new}
