"""Which values of a policy's parameters are best?"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from math import ceil, floor
from numbers import Integral
from typing import Unpack, cast

from pydantic import Field

from seasonsim.engine.block import Arm
from seasonsim.engine.decisions import prepare
from seasonsim.model.demand.streams import BLOCK_SIZE, SEARCH_BLOCK
from seasonsim.model.errors import InputError, PolicyError
from seasonsim.model.limits import MAX_REPLICATIONS, MAX_TUNING_RUNS
from seasonsim.model.notices import background, decisive, minor
from seasonsim.model.options import Option
from seasonsim.model.policy import Policy
from seasonsim.model.scenario import Scenario
from seasonsim.model.settings.validation import Settings, Whole
from seasonsim.model.text import listing
from seasonsim.model.timeline import Timeline
from seasonsim.simulation.options import Execution, RunOptions
from seasonsim.simulation.outcomes import Difference, PolicyOutcome
from seasonsim.simulation.simulate import simulate
from seasonsim.studies.common.fallbacks import of_outcome
from seasonsim.studies.common.own_parameters import is_declared_whole, unset_parameters
from seasonsim.studies.common.policies import Policies, resolve_policies, with_followers
from seasonsim.studies.common.profit import Profit
from seasonsim.studies.common.progress_bar import progress_bar
from seasonsim.studies.common.study import Study, begin
from seasonsim.studies.common.verdict import earnings, judge, leader, leads_of
from seasonsim.studies.common.wording import (
    counted,
    money_range,
    percent,
    points_range,
    share_range,
)
from seasonsim.studies.plan.notes import note_plans
from seasonsim.studies.plan.scoring import opening_plans
from seasonsim.studies.tune.parameters import Bounds, checked_bounds, values_in, with_values
from seasonsim.studies.tune.result import Trial, Tuning
from seasonsim.studies.tune.search import Run, allowed, default_budget, ranking, search

_PROBING_FUTURES = 16


class _Effort(Settings):
    budget: Whole = Field(ge=2, le=MAX_TUNING_RUNS)
    search_futures: Whole = Field(ge=1, le=MAX_REPLICATIONS)


def tune(
    scenario: Scenario,
    policy: Policy | str | Mapping[str, Policy | str],
    bounds: Mapping[str, tuple[float, float]],
    *,
    against: Policies = None,
    budget: int | None = None,
    search_futures: int | None = None,
    survival: float | None = None,
    **options: Unpack[RunOptions],
) -> Tuning:
    """Search for the parameters with which a policy earns most at the survival target.

    The search is CMA-ES, from the policy's own values, on futures that no other study uses. The
    best values are then scored on the scenario's own futures, so their figures are `compare`'s. If
    no values reach the target, the safest are taken. A terminal shows a progress bar.

    Parameters
    ----------
    scenario, survival
        As for `compare`.
    policy : function, object or str
        A policy of your own, or a built-in one or its name. To name it, give ``{name: policy}``.
    bounds : mapping of str to (float, float)
        The low and the high of each parameter, for up to 50; the search is meant for about 20. A
        parameter is an argument of a function, or a numeric attribute of an object. It is searched
        in whole numbers if it is annotated as an `int`, or is one and cannot be a fraction.
    against : list or dict, optional
        The policies to score beside it, as `policies` in `compare`. By default the scenario's.
    budget : int, optional
        The most runs that the search may make. By default 40, and 30 for each parameter.
    search_futures : int, optional
        The futures of each of those runs. By default `replications`, up to 4,096.
    **options
        `replications`, `seasons`, `seed`, `precision`, `max_replications`, `workers`, `client` and
        `progress`, as for `compare`.

    Returns
    -------
    Tuning
        `parameters` has the values found, and ``apply_to(policy)`` gives the policy with them.
        `policies`, `differences` and `verdict` are as in `compare`: first `tuned`, then the policy
        as it was given, and then the others. `trials` has the search's runs. See `compare` for what
        every result has.

    Raises
    ------
    InputError, PolicyError, ClusterError
        As for `compare`. Also `InputError` if a parameter is unknown or its bounds are empty.

    Warns
    -----
    SeasonsimWarning
        For each entry of the result's `warnings`, such as a best value that lies on its bound.

    Examples
    --------
    A unit short costs twice what a leftover does, so the best order is 108.6:

    >>> import seasonsim
    >>> scenario = seasonsim.Scenario(
    ...     markets=[{"name": "shop", "price": 16, "mean": 100, "sd": 20}],
    ...     product={"unit_cost": 10, "salvage_value": 4, "expedite_cost": 22},
    ...     firm={"opening_cash": 5000},
    ... )
    >>> def steady(situation, order=80.0):
    ...     return seasonsim.Plan(["shop"], order)
    >>> result = seasonsim.tune(
    ...     scenario, steady, {"order": (50, 200)}, seasons=2, replications=500, budget=40
    ... )
    >>> round(result.parameters["order"], -1)
    110.0
    """
    with (
        progress_bar(options.get("progress")) as bar,
        begin(
            scenario, cast(Policies, policy), {**options, "survival": survival, "progress": bar}
        ) as study,
    ):
        if policy is None or len(study.policies) > 1:
            raise InputError(f"policy: give one to tune, and any others as {Option('against')}")
        ((name, own),) = study.policies.items()
        ranges = checked_bounds(name, own, bounds)
        effort = _Effort(
            budget=default_budget(len(ranges)) if budget is None else budget,
            search_futures=(
                min(study.replications, BLOCK_SIZE) if search_futures is None else search_futures
            ),
        )
        others = {} if against in ([], ()) else resolve_policies(scenario.policies, against)
        return _tuned(_Tuner(study, name, own, study.setup.timeline(), effort), ranges, others)


@dataclass
class _Tuner:
    """Plays a policy with one set of values after another, on the search's futures."""

    study: Study
    name: str
    policy: Policy
    timeline: Timeline
    effort: _Effort
    runs: int = 0

    def play(self, values: list[dict[str, float]]) -> list[PolicyOutcome]:
        self.study.execution.progress(f"Tuning {self.name}", self.runs, self.effort.budget)
        self.runs += len(values)
        try:
            return self._outcomes(values, self.effort.search_futures)
        except PolicyError:
            # Runs share a calendar, so the error does not tell whose values it came of.
            for own in values:
                try:
                    self._outcomes([own], self.effort.search_futures)
                except PolicyError as error:
                    raise PolicyError(f"with {values_text(own)}: {error}") from error
            raise

    def _outcomes(self, values: list[dict[str, float]], futures: int) -> list[PolicyOutcome]:
        name, outlook, workers = self.name, self.timeline.outlook, self.study.workers
        policies = (with_values(name, self.policy, each) for each in values)
        arms = [Arm(self.timeline, prepare(name, each, outlook)) for each in policies]
        simulation = simulate(arms, futures, Execution(), workers, "", first_block=SEARCH_BLOCK)
        return [simulation.outcome(arm) for arm in range(len(arms))]

    def whole_numbers(self, bounds: Bounds) -> list[str]:
        """Return the parameters that can only be whole.

        A default such as 1 may stand for any number, and so is taken as whole only if a fraction
        makes the policy fail.
        """
        now = values_in(self.policy)
        whole = [key for key in bounds if is_declared_whole(self.policy, key)]
        doubtful = [key for key in bounds if isinstance(now[key], Integral) and key not in whole]
        doubtful = [key for key in doubtful if ceil(bounds[key][0]) <= floor(bounds[key][1])]
        start = self.start(bounds, [*whole, *doubtful])
        for key in doubtful:
            low, high = bounds[key]
            fraction = min(start[key] + 0.5, high) if start[key] < high else max(high - 0.5, low)
            try:
                self._outcomes([start | {key: fraction}], _PROBING_FUTURES)
            except (PolicyError, InputError):
                whole.append(key)
        if empty := [key for key in whole if ceil(bounds[key][0]) > floor(bounds[key][1])]:
            raise InputError(f"bounds: {empty[0]} is an int, and its bounds hold no whole number")
        return whole

    def start(self, bounds: Bounds, whole: Sequence[str]) -> dict[str, float]:
        """Return the policy's own values within their bounds, or else the middle of those."""
        now = values_in(self.policy)
        return {
            key: allowed(sum(ends) / 2 if (own := now[key]) is None else own, *ends, key in whole)
            for key, ends in bounds.items()
        }


def _tuned(tuner: _Tuner, bounds: Bounds, others: dict[str, Policy]) -> Tuning:
    study, name, policy, effort = tuner.study, tuner.name, tuner.policy, tuner.effort
    tuned_name, whole = f"tuned {name}", tuner.whole_numbers(bounds)
    start, seed = tuner.start(bounds, whole), study.setup.outlook.seed
    runs = search(tuner.play, bounds, whole, start, study.target, effort.budget, seed)
    order = ranking(runs, study.target)
    best = runs[order[0]]

    own = {tuned_name: with_values(name, policy, best.values)}
    own |= {} if unset_parameters(policy) else {name: policy}
    others = {key: each for key, each in others.items() if key != tuned_name}
    if name in others and others[name] != policy:
        own[f"{name} as given"] = own.pop(name, policy)
    study.policies = with_followers(own | others, {})
    planners = study.planners(study.setup.outlook)
    plans = [each.summary for each in opening_plans(planners, tuner.timeline, study.setup.listed)]
    pairs = list(combinations(range(len(planners)), 2))
    arms = [Arm(tuner.timeline, planner) for planner in planners]
    simulation = study.simulate(arms, "Scoring on other futures", pairs)
    outcomes = [simulation.outcome(arm) for arm in range(len(arms))]
    differences = [simulation.difference(*pair) for pair in pairs]

    profit = study.profit_of(outcomes)
    note_plans(study, plans)
    study.notices += [note for outcome in outcomes for note in of_outcome(outcome)]
    _note_search(study, outcomes[0], best, bounds, whole, effort)
    _note_no_gain(study, tuned_name, runs, best)
    now = values_in(policy)
    return Tuning(
        **study.record(),
        policy=name,
        parameters=best.values,
        bounds=bounds,
        started={key: now[key] for key in bounds},
        against=list(others),
        budget=effort.budget,
        search_futures=effort.search_futures,
        sentences=_sentences(study, name, best, outcomes, differences, profit),
        verdict=judge(outcomes, differences, study.target, study.currency, profit),
        policies=outcomes,
        differences=differences,
        trials=_trials(runs, order),
    )


def _trials(runs: Sequence[Run], order: Sequence[int]) -> list[Trial]:
    ranks, trials, leading = dict(zip(order, range(len(runs)), strict=True)), [], len(runs)
    for position, (values, outcome) in enumerate(runs):
        leading = min(leading, ranks[position])
        figures = {
            key: getattr(outcome, key) for key in ("survival", "total_profit", "funded_profit")
        }
        trials.append(Trial(parameters=values, is_best=ranks[position] == leading, **figures))
    return trials


def values_text(values: Mapping[str, float]) -> str:
    """Write the values of some parameters, in full."""
    return listing([f"{key} = {value:.15g}" for key, value in values.items()], most=8)


def _sentences(
    study: Study,
    name: str,
    best: Run,
    outcomes: Sequence[PolicyOutcome],
    differences: Sequence[Difference],
    profit: Profit,
) -> list[str]:
    """Say how the tuned policy fares, and how that differs from the best of the others."""
    tuned, currency = outcomes[0], study.currency
    sentences = [
        f"With {values_text(best.values)}, {name} lasts in "
        f"{share_range(tuned.survival, study.target)} of futures that the search never saw, and "
        f"{earnings(tuned, profit, currency)}."
    ]
    if outcomes[1:]:
        rival = leader(outcomes[1:], study.target, profit).name
        lead = leads_of(tuned.name, differences)[rival]
        gain = money_range(profit.shown(tuned, profit.total(lead)), currency)
        sentences.append(
            f"Against {rival}, the best of the others, that changes profit by {gain} a year, and "
            f"survival by {points_range(lead.survival)} points."
        )
    return sentences


def _note_no_gain(study: Study, name: str, runs: Sequence[Run], best: Run) -> None:
    if all(run.outcome == best.outcome for run in runs):
        text = (
            "Every run gave the same figures, so these parameters changed nothing. A policy that "
            "keeps a cache, or works a figure out in `__init__`, must take them as arguments there."
        )
        study.notices.append(decisive("parameters_change_nothing", text, name))
    elif best is runs[0]:
        text = (
            "The search found nothing better than the values that it started from. Narrower "
            f"bounds, or a larger {Option('budget')}, may."
        )
        study.notices.append(decisive("nothing_better_found", text, name))


def _note_search(
    study: Study, tuned: PolicyOutcome, best: Run, bounds: Bounds, whole: list[str], effort: _Effort
) -> None:
    notices, name, target = study.notices, tuned.name, study.target
    text = (
        f"The parameters are the best of at most {counted(effort.budget, 'run')}, each on the same "
        f"{counted(effort.search_futures, 'other future')}. They are not proven optimal. There a "
        "run reached the target only if its whole 95% interval did."
    )
    notices.append(background("parameters_searched", text, name))
    if whole:
        text = f"Only whole numbers were tried for {listing(whole)}."
        notices.append(background("whole_parameters", text, name, parameters=whole))
    if tuned.survival.estimate < target:
        text = f"{name} misses the survival target of {percent(target)}. "
        if best.outcome.survival.low < target:
            text += "The search found no values that clearly reach it, and took the safest."
        else:
            text += f"It reached it in the search by luck; raise {Option('search_futures')}."
        notices.append(decisive("tuned_misses_target", text, name))
    elif best.outcome.survival.low < target <= best.outcome.survival.estimate and target < 1:
        text = (
            "No run was clearly above the survival target, so the search took the safest. With "
            f"more {Option('search_futures')}, it may find values that earn more."
        )
        notices.append(minor("target_not_clear", text, name, Option("search_futures")))
    if edges := {key: value for key, value in best.values.items() if value in bounds[key]}:
        text = f"The search ended on a bound, at {values_text(edges)}. Wider bounds may do better."
        notices.append(decisive("parameter_on_bound", text, name, parameters=edges))
