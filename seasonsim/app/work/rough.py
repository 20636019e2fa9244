"""Figures from the first few futures, to show while the whole answer is worked out."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

from seasonsim.engine.decisions import Planner, prepare
from seasonsim.model.fast_paths import ROUGH_RECURSION
from seasonsim.model.outlook import Outlook, basis_of
from seasonsim.model.policy import Policy
from seasonsim.model.scenario import Scenario
from seasonsim.model.settings.policies import read_policy
from seasonsim.policies.season_policy import SeasonPolicy
from seasonsim.policies.survival.policy import Survival
from seasonsim.policies.survival.rule import Rule
from seasonsim.policies.survival.tuned import Tuned
from seasonsim.simulation.outcomes import PolicyOutcome
from seasonsim.studies.common.study import begin
from seasonsim.studies.common.variants import Variant
from seasonsim.studies.what_if.alternatives import case_of, check_comparable
from seasonsim.studies.what_if.pairing import arms_of, changed
from seasonsim.studies.what_if.result import ChangedOutcome

# So few futures take little longer than solving the plans does.
_FUTURES = 500
# Where the tuner starts.
_UNTUNED = Tuned("snp", 64.0, 3, True)


@dataclass(frozen=True)
class Hints:
    """What earlier runs found for a firm.

    Attributes
    ----------
    rules
        Each survival policy's, by `tuning_key`. They spare a study the same tuning.
    recommended, latest
        The policy of the last answer, and its survival policies' rules by name.
    """

    rules: Mapping[str, Tuned] = field(default_factory=dict)
    recommended: str = ""
    latest: Mapping[str, Tuned] = field(default_factory=dict)


@dataclass(frozen=True)
class Figures:
    """Each policy's chance of lasting and its profit a year, over the first `futures`.

    A change has the outcomes that it is paired with, in `changes`. Those that are `untuned` played
    an earlier rule.
    """

    futures: int
    outcomes: Mapping[str, PolicyOutcome]
    changes: Mapping[str, ChangedOutcome] = field(default_factory=dict)
    untuned: Sequence[str] = ()

    @classmethod
    def of(
        cls, futures: int, outcomes: Sequence[PolicyOutcome], changes: Sequence[ChangedOutcome] = ()
    ) -> Self:
        """Return the figures of some outcomes."""
        return cls(futures, {x.name: x for x in outcomes}, {x.name: x for x in changes})


def rough_figures(scenario: Scenario, tried: Scenario | None, hints: Hints) -> Iterator[Figures]:
    """Yield figures for the policy that was last recommended, and again as each other is added."""
    futures = min(scenario.replications, _FUTURES)
    with begin(scenario, None, {"replications": futures, "workers": 1}) as study:
        sides = [Variant(study.scenario, study.policies, None)]
        if tried:
            sides.append(case_of("", tried, sides[0], {}).variant())
            check_comparable(sides[1], sides[0])
        outcomes, changes, untuned = {}, dict[str, ChangedOutcome](), []
        for name in sorted(study.policies, key=lambda name: name != hints.recommended):
            planners = [_quickly(name, x.policies[name], x.setup.outlook, hints) for x in sides]
            if not all(planners):
                continue
            arms = [
                arms_of(study, side, [x])[0] for side, x in zip(sides, planners, strict=True) if x
            ]
            played = study.simulate(arms, "", [(1, 0)] if tried else [])
            outcomes[name] = played.outcome(0)
            changes |= {name: changed(played, 1, 0)} if tried else {}
            untuned += [name] if isinstance(arms[0].planner.policy, Rule) else []
            yield Figures(futures, dict(outcomes), dict(changes), [*untuned])


def _quickly(name: str, policy: Policy, outlook: Outlook, hints: Hints) -> Planner | None:
    """Prepare a policy with no tuning, unless that would take as long as the whole answer does."""
    if getattr(policy, "then", None):
        return None
    if not isinstance(policy, Survival):
        return prepare(name, policy, outlook)
    if ROUGH_RECURSION.applies(basis_of(outlook).in_use):
        return prepare(name, policy, outlook) if name == hints.recommended else None
    kind = (found := hints.latest.get(name, _UNTUNED)).kind
    # Only RA and RM act on the critical profit, whose default takes a full solve.
    unasked = {"critical_profit": 0} if kind == "snp" else {}
    return Planner(
        name, Rule(SeasonPolicy(read_policy({"kind": kind} | unasked), outlook), *found[1:])
    )
