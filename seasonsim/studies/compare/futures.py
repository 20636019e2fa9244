"""Each policy's outcome in every future."""

from math import ceil
from typing import TYPE_CHECKING

import numpy as np

from seasonsim.engine.causes import CauseKind
from seasonsim.model.errors import InputError
from seasonsim.model.limits import MAX_KEPT_FUTURES
from seasonsim.model.options import Option
from seasonsim.model.records import Record
from seasonsim.simulation.intervals import Z
from seasonsim.simulation.simulate import Simulation
from seasonsim.studies.common.study import Study
from seasonsim.studies.common.wording import counted

if TYPE_CHECKING:
    import pandas as pd


class PolicyFutures(Record):
    """One policy's outcomes, with an entry for each future from replication 1.

    Those of a failure are None where the firm survived, and only a cash flow has a `failure_name`.
    Funded profit is None where the policy has none.
    """

    name: str
    survived: list[bool]
    total_profit: list[float]
    funded_profit: list[float | None]
    lowest_cash: list[float]
    failure_day: list[int | None]
    failure_season: list[int | None]
    failure_cause: list[CauseKind | None]
    failure_name: list[str | None]


def check_size(study: Study, policies: int) -> None:
    """Refuse a run whose futures would be too many to keep."""
    futures, fewer = study.replications, Option("replications")
    if precision := study.execution.precision:
        # An interval is widest at a survival of a half, and a run aims a little past its mark.
        needed = min(ceil(1.1 * (Z / 2 / precision) ** 2) + 1000, study.execution.max_replications)
        futures, fewer = max(
            (futures, fewer), (needed, Option("max_replications")), key=lambda x: x[0]
        )
    if futures * policies > MAX_KEPT_FUTURES:
        raise InputError(
            f"{Option('keep_futures')}: {futures:,} futures of "
            f"{counted(policies, 'policy', 'policies')} are over the {MAX_KEPT_FUTURES:,} rows "
            f"that can be kept. Lower {fewer} to {MAX_KEPT_FUTURES // policies:,}, or run fewer "
            "policies"
        )


def futures_of(simulation: Simulation, arm: int) -> PolicyFutures:
    """Return one arm's futures, from a run that kept them."""
    blocks = [each[arm] for each in simulation.futures]
    survived, profit, lowest, day, season = (
        np.concatenate([getattr(block, field) for block in blocks]).tolist()
        for field in ("survived", "total_profit", "lowest_cash", "failed_day", "failed_season")
    )
    funded = [each.funded_profit[0] for each in blocks if each.funded_profit is not None]
    causes = [cause or (None, None) for block in blocks for cause in block.causes]
    return PolicyFutures(
        name=simulation.arms[arm].planner.name,
        survived=survived,
        total_profit=profit,
        funded_profit=np.hstack(funded).tolist()
        if len(funded) == len(blocks)
        else [None] * len(day),
        lowest_cash=lowest,
        failure_day=[None if lives else each for lives, each in zip(survived, day, strict=True)],
        failure_season=[each or None for each in season],
        failure_cause=[kind for kind, _ in causes],
        failure_name=[name for _, name in causes],
    )


def futures_table(policies: list[PolicyFutures]) -> "pd.DataFrame":
    """Return a row for each policy and future."""
    import pandas as pd

    tables = {
        each.name: pd.DataFrame(dict(each), range(1, len(each.survived) + 1)).drop(columns="name")
        for each in policies
    }
    numbers = dict.fromkeys(["funded_profit", "failure_day", "failure_season"], float)
    return pd.concat(tables, names=["policy", "replication"]).astype(numbers)
