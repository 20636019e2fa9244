"""Playing changed firms beside the firm as it is, on the same futures."""

from collections.abc import Sequence
from dataclasses import replace

from seasonsim.engine.block import Arm
from seasonsim.engine.decisions import Planner
from seasonsim.model.forecast import Forecast
from seasonsim.model.records import Estimate
from seasonsim.policies.catalogue import is_built_in
from seasonsim.simulation.simulate import Simulation
from seasonsim.studies.common.policies import with_followers
from seasonsim.studies.common.study import Study, inputs_of
from seasonsim.studies.common.variants import Variant
from seasonsim.studies.what_if.result import ChangedOutcome

_NONE = Estimate(estimate=0, low=0, high=0)


def study_of(study: Study, variant: Variant) -> Study:
    """Return the study of a changed firm, with notices and prepared policies of its own."""
    policies = with_followers(variant.policies, {})
    return replace(study, scenario=variant.scenario, policies=policies, notices=[], _kept={})


def is_same(variant: Variant, base: Variant) -> bool:
    """Whether two firms differ in nothing but their names."""
    first, second = (inputs_of(x.scenario, x.policies) | {"name": ""} for x in (variant, base))
    own = [name for name, each in base.policies.items() if not is_built_in(each)]
    are_own_alike = all(variant.policies[name] is base.policies[name] for name in own)
    return first == second and variant.stress == base.stress and are_own_alike


def arms_of(study: Study, variant: Variant, planners: Sequence[Planner]) -> list[Arm]:
    """Return some policies in a changed firm, whose rows draw as the study's own do."""
    timeline, ours = variant.setup.timeline(variant.stress), study.setup.outlook.forecast
    timeline = replace(timeline, streams=_streams(timeline.outlook.forecast, ours))
    return [Arm(timeline, planner) for planner in planners]


def _streams(theirs: Forecast, ours: Forecast) -> tuple[str, ...]:
    """Return streams by row. They are named otherwise for an only product than among several."""
    known = dict(zip(ours.rows, ours.stream_names, strict=True))
    return tuple(map(known.get, theirs.rows, theirs.stream_names))


def changed(simulation: Simulation, arm: int, base: int) -> ChangedOutcome:
    """Return an arm's outcome, with its changes from another's."""
    change = simulation.difference(arm, base)
    is_itself = simulation.arms[arm] is simulation.arms[base]
    return ChangedOutcome(
        **dict(simulation.outcome(arm)),
        survival_change=_NONE if is_itself else change.survival,
        total_profit_change=change.total_profit,
        funded_profit_change=change.funded_profit,
        after_interest_change=simulation.after_interest(arm, base),
    )
