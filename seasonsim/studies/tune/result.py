"""A policy's best parameters, and how they fare on futures that the search never saw."""

from typing import TYPE_CHECKING, Literal

from pydantic import Field

from seasonsim.model.policy import Policy
from seasonsim.model.records import Estimate, Record
from seasonsim.simulation.outcomes import Difference, PolicyOutcome, outcome_row
from seasonsim.studies.common.result import (
    StudyResult,
    difference_table,
    find,
    frame,
    outcome_summary,
)
from seasonsim.studies.common.verdict import Verdict
from seasonsim.studies.tune.parameters import with_values

if TYPE_CHECKING:
    import pandas as pd


class Trial(Record):
    """One run of the search, on its own futures. It flatters the best, so report none of these.

    It `is_best` if it was the best so far.
    """

    parameters: dict[str, float]
    survival: Estimate
    total_profit: Estimate
    funded_profit: Estimate | None
    is_best: bool


class Tuning(StudyResult):
    """The `parameters` found for the `policy` of some name, within their `bounds`.

    The first of `policies` is `tuned`, and any second is that policy with the values that it
    `started` from. The `trials` ran on `search_futures` futures of their own.
    """

    table_names = ("summary", "parameters", "differences", "trials")

    command: Literal["tune"] = "tune"
    policy: str
    parameters: dict[str, float]
    bounds: dict[str, tuple[float, float]]
    started: dict[str, float | None]
    against: list[str]
    budget: int
    search_futures: int
    sentences: list[str]
    verdict: Verdict
    policies: list[PolicyOutcome]
    differences: list[Difference]
    trials: list[Trial] = Field(repr=False)

    def __getitem__(self, policy: str) -> PolicyOutcome:
        return find(self.policies, policy)

    @property
    def tuned(self) -> PolicyOutcome:
        """How the tuned policy fared."""
        return self.policies[0]

    def apply_to(self, policy: Policy) -> Policy:
        """Return a copy of the policy that was tuned, with the parameters that were found."""
        return with_values(self.policy, policy, self.parameters)

    def headline(self) -> str:
        return " ".join(self.sentences)

    def summary(self) -> "pd.DataFrame":
        return outcome_summary(self.policies)

    def tables(self) -> dict[str, "pd.DataFrame"]:
        parameters = (
            {"parameter": key, "tuned": self.parameters[key], "started": self.started[key]}
            | {"low": low, "high": high}
            for key, (low, high) in self.bounds.items()
        )
        trials = (
            {"run": number}
            | {f"value of {key}": value for key, value in each.parameters.items()}
            | {key: value for key, value in each if not isinstance(value, dict | None)}
            for number, each in enumerate(self.trials, start=1)
        )
        return {
            "summary": frame(map(outcome_row, self.policies), "policy"),
            "parameters": frame(parameters, "parameter"),
            "differences": difference_table(self.differences, self.tuned.years),
            "trials": frame(trials, "run"),
        }
