"""Policies against each other, over many scenarios."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from seasonsim.engine.block import Arm
from seasonsim.model.arrays import Floats
from seasonsim.model.errors import InputError, PolicyError
from seasonsim.model.notices import Notice, decisive, minor, warn_of
from seasonsim.model.records import Estimate
from seasonsim.model.scenario import Scenario
from seasonsim.model.text import listing, suggest
from seasonsim.model.timeline import Timeline
from seasonsim.research import testbed
from seasonsim.research.standings import Standings
from seasonsim.simulation.intervals import RunningStatistics
from seasonsim.simulation.options import Progress
from seasonsim.simulation.simulate import Simulation
from seasonsim.studies.common.policies import Policies, resolve_policies
from seasonsim.studies.common.progress_bar import progress_bar
from seasonsim.studies.common.result import frame
from seasonsim.studies.common.study import begin

OVERALL = "overall"
_FIGURES = (
    *("survival", "funded_profit", "survival_change", "funded_profit_change", "margin_change"),
    *("survival_gap", "profit_gap"),
)


def tournament(
    policies: Policies,
    instances: Mapping[str, Scenario] | Iterable[Scenario | str] | None = None,
    *,
    baseline: str | None = None,
    replications: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    client: Any = None,
    progress: Progress | None = None,
) -> Standings:
    """Run policies on the same futures of each instance, and return a table of paired results.

    Parameters
    ----------
    policies : list or dict
        As for `compare`.
    instances : dict, or list of str or Scenario, optional
        Scenarios by name, as `instances` gives them; or a list of your own, and of names from the
        test bed. By default the whole test bed.
    baseline : str, optional
        The name of the policy that the others are compared with. By default the first.
    replications : int, optional
        The futures of every instance. By default the most that any has.
    seed : int, optional
        The first instance's seed. Each later one has the next. By default each has its own.
    workers, client, progress
        As for `compare`.

    Returns
    -------
    pandas.DataFrame
        A row for each `instance` and `policy`, and then for each policy "overall": the mean over
        instances. `survival` and `funded_profit`, over the horizon, are as in `compare`.
        `survival_change` and `funded_profit_change` are from the baseline. `margin_change` is the
        second as a share of the margin: what the markets would earn, before overhead, if demand
        were known. Where the optimum is known, `survival_gap` is the chance that is given up, or
        `profit_gap` the share of the best funded profit. A figure `x` has its 95% interval in
        `x_low` and `x_high`. The frame's `to_latex` gives a table for a paper.

    Raises
    ------
    InputError, PolicyError, ClusterError
        As for `compare`, with the name of the instance. Also `InputError` if an instance or the
        baseline is unknown.

    Warns
    -----
    SeasonsimWarning
        If a policy mostly serves no market, or has no funded profit.

    Examples
    --------
    >>> import seasonsim
    >>> table = seasonsim.tournament(["snp", "usual"], ["paper-20-a", "known-newsvendor-normal"])
    >>> bool(table.loc[("overall", "usual"), "margin_change_high"] < 0)
    True
    """
    chosen, entries = _chosen(instances), list[_Entry]()
    if policies is None:
        raise InputError("policies: give at least one")
    names = list(resolve_policies(next(iter(chosen.values())).policies, policies))
    if baseline not in (None, *names):
        raise InputError(
            f"baseline: there is no policy {baseline!r}. {suggest(str(baseline), names)}"
        )
    base, notices = names.index(baseline) if baseline else 0, list[Notice]()
    if replications is None:
        replications = max(each.replications for each in chosen.values())
    options = {"replications": replications, "seed": seed, "workers": workers, "client": client}
    with progress_bar(progress) as bar:
        for done, (name, scenario) in enumerate(chosen.items()):
            bar(f"Playing {name}", done, len(chosen))
            entries.append(_played(name, scenario, policies, options, base, notices))
            if seed is not None:
                options["seed"] += 1
        bar("Playing", len(chosen), len(chosen))
    rows = [row for entry in entries for row in entry.rows]
    for arm, name in enumerate(names):
        rows.append({"instance": OVERALL, "policy": name} | _overall(entries, arm, base))
        if idle := [
            each.rows[arm]["instance"] for each in entries if each.rows[arm]["mostly_idle"]
        ]:
            text = f"{name} mostly serves no market in {listing(idle)}."
            notices.append(decisive("mostly_idle", text, name, instances=idle))
    warn_of(notices)
    columns = [f"{figure}{end}" for figure in _FIGURES for end in ("", "_low", "_high")]
    return Standings(frame(rows, "instance", "policy").reindex(columns=columns))


def _chosen(given: Any) -> dict[str, Scenario]:
    if given is None:
        return testbed.instances()
    if isinstance(given, Scenario | str) or not isinstance(given, Iterable):
        given = [given]
    chosen: dict[str, Scenario] = {}
    for name, each in given.items() if isinstance(given, Mapping) else ((None, x) for x in given):
        if isinstance(each, str) and each not in testbed.instances():
            raise InputError(
                f"instances: there is no {each!r}. {suggest(each, testbed.instances())}"
            )
        scenario = testbed.instances()[each] if isinstance(each, str) else each
        if not isinstance(scenario, Scenario):
            raise InputError(f"instances: each must be a Scenario or a name, not {each!r:.60}")
        if (label := scenario.name if name is None else str(name)) in (*chosen, OVERALL):
            raise InputError(
                f"instances: the name {label!r} is taken; give each its own, in a dict"
            )
        chosen[label] = scenario
    if not chosen:
        raise InputError("instances: give at least one, or leave them out for the whole test bed")
    return chosen


@dataclass(frozen=True)
class _Entry:
    """One instance's rows of the table, and by policy its figures in each future, where known."""

    rows: list[dict[str, Any]]
    futures: list[dict[str, Floats]]


def _played(
    name: str,
    scenario: Scenario,
    policies: Policies,
    options: Mapping[str, Any],
    base: int,
    notices: list[Notice],
) -> _Entry:
    try:
        with begin(scenario, policies, options) as study:
            timeline = study.setup.timeline()
            arms = [Arm(timeline, each) for each in study.planners(timeline.outlook)]
            pairs = [(arm, base) for arm in range(len(arms))]
            simulation = study.simulate(arms, "Simulating", pairs, keeps_futures=True)
            notices += [minor("one_process", text) for text in [study.workers.fallback] if text]
    except (InputError, PolicyError) as error:
        raise type(error)(f"instance {name!r}: {error}") from error
    optimum, margin, entry = testbed.optimum_of(scenario), _margin(timeline), _Entry([], [])
    lasted, earned = _by_future(simulation, base)
    for arm in range(len(arms)):
        outcome, change = simulation.outcome(arm), simulation.difference(arm, base)
        survived, profit = _by_future(simulation, arm)
        figures = {"survival": survived}
        row: dict[str, Any] = {"instance": name, "policy": outcome.name}
        row |= {"mostly_idle": outcome.mostly_idle, "survival": outcome.survival}
        row["funded_profit"] = outcome.funded_profit
        if arm != base:
            figures["survival_change"] = survived - lasted
            row |= {
                "survival_change": change.survival,
                "funded_profit_change": change.funded_profit,
            }
        if arm != base and profit is not None and earned is not None and margin:
            figures["margin_change"] = (profit - earned) / margin
        if optimum.funded_profit and profit is not None:
            figures["profit_gap"] = 1 - profit / optimum.funded_profit
        if best := optimum.survival:
            figures["survival_gap"], row["survival_gap"] = (
                best - survived,
                _gap(best, outcome.survival),
            )
        if profit is None:
            text = f"{outcome.name} has no funded profit, because {outcome.why_unfunded}."
            notices.append(decisive("no_funded_profit", text, outcome.name))
        row = {key: _mean(each) for key, each in figures.items()} | row
        entry.rows.append({key: value for key, value in row.items() if value is not None})
        entry.futures.append(figures | ({"unfunded": survived} if profit is None else {}))
    return entry


def _by_future(simulation: Simulation, arm: int) -> tuple[Floats, Floats | None]:
    """Return whether an arm lasted in each future, and its funded profit if it has any."""
    blocks = [each[arm] for each in simulation.futures]
    funded = [each.funded_profit[0] for each in blocks if each.funded_profit is not None]
    lasted = np.hstack([each.survived for each in blocks]).astype(float)
    return lasted, np.hstack(funded) if len(funded) == len(blocks) else None


def _margin(timeline: Timeline) -> float:
    """Return what the markets that pay would earn over the horizon, if demand were known."""
    played = timeline.played.values()
    return sum(float(np.maximum(each.forecast.net_revenues, 0).sum()) for each in played)


def _mean(figures: Floats) -> Estimate:
    return RunningStatistics.of(figures[None]).mean()


def _overall(entries: list[_Entry], arm: int, base: int) -> dict[str, Estimate]:
    """Return a policy's means over the instances that have each figure.

    The mean is taken future by future, so its interval holds even if instances share a seed.
    """
    own = [each.futures[arm] for each in entries]
    # A mean that left out the instances in which a policy failed would flatter it.
    lacking = {"profit_gap", "margin_change"} if any("unfunded" in each for each in own) else set()
    lacking |= {"margin_change" for each in entries if "unfunded" in each.futures[base]}
    means = {
        key: np.mean(found, axis=0)
        for key in {*_FIGURES} - lacking
        if (found := [each[key] for each in own if key in each])
    }
    overall = {key: _mean(each) for key, each in means.items()}
    overall["survival"] = _share(means["survival"])
    if "survival_change" in means:
        # As in Bonett and Price's interval, one more future goes each way, so that futures which
        # all agree do not pass for certainty.
        change, step = overall["survival_change"].estimate, 1 / len(own)
        wider = _mean(np.append(means["survival_change"], [step, -step]))
        low, high = min(wider.low, change), max(wider.high, change)
        overall["survival_change"] = Estimate(estimate=change, low=low, high=high)
    if lasted := [each["survival"] for each in own if "survival_gap" in each]:
        share = _share(np.mean(lasted, axis=0))
        overall["survival_gap"] = _gap(overall["survival_gap"].estimate + share.estimate, share)
    return overall


def _share(lasted: Floats) -> Estimate:
    return RunningStatistics.of(np.array([lasted, 0 * lasted + 1])).share(0, 1)


def _gap(best: float, share: Estimate) -> Estimate:
    return Estimate(estimate=best - share.estimate, low=best - share.high, high=best - share.low)
