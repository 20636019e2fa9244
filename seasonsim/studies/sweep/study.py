"""Where does the best policy change?"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations, groupby, product
from math import prod
from typing import Any, Unpack

from seasonsim.engine.block import Arm
from seasonsim.engine.decisions import prepare
from seasonsim.model.errors import InputError
from seasonsim.model.limits import MAX_SWEEP_CELLS
from seasonsim.model.notices import background, decisive, minor
from seasonsim.model.scenario import Scenario
from seasonsim.model.settings.stress import Stress
from seasonsim.model.settings.validation import Number, Settings
from seasonsim.model.text import listing
from seasonsim.simulation.options import RunOptions
from seasonsim.studies.common.calendar_notes import note_lump
from seasonsim.studies.common.date_notes import uneven_horizon
from seasonsim.studies.common.fallbacks import note_cases
from seasonsim.studies.common.keys import Factor
from seasonsim.studies.common.policies import Policies, with_followers
from seasonsim.studies.common.study import Study, begin
from seasonsim.studies.common.variants import (
    Relative,
    Variant,
    factors_of,
    stress_for,
    unmoved_markets,
    value_of,
    with_values,
)
from seasonsim.studies.common.verdict import judge
from seasonsim.studies.common.wording import counted, money, number, share_range
from seasonsim.studies.plan.notes import note_method
from seasonsim.studies.plan.scoring import opening_plans
from seasonsim.studies.sweep.result import SweepCell, SweepResult, in_percent


class _Varied(Settings):
    vary: dict[str, tuple[Number, ...]]


def sweep(
    scenario: Scenario,
    policies: Policies = None,
    *,
    vary: Mapping[str, Iterable[float | str]],
    survival: float | None = None,
    stress: Stress | str | None = None,
    **options: Unpack[RunOptions],
) -> SweepResult:
    """Compare the policies at every combination of one or two settings, over the same futures.

    Each combination, or cell, is a scenario of its own, so a default `critical_profit` or `alpha`
    is worked out again in each.

    Parameters
    ----------
    scenario, policies, survival
        As for `compare`.
    vary : mapping of str to iterable of float or str
        The values to try for one or two numeric settings, in their own units; up to 1,000 cells.
        A key is "seasons"; a setting of the product, firm, terms or demand ("overhead" or
        "firm.overhead"); a setting of every policy that has it ("alpha"); or that of one policy,
        market, stress or cash flow, by name ("ra.alpha", "north.price", "loan.amount"). Doubt's
        need their section ("doubt.level"). A pattern, or a list of overheads, is scaled to the mean
        given. A parameter of your own policy ("mine.cover") is a function's argument that has a
        number as its default, or an object's numeric attribute. A key of a market or a product with
        no name ("price") means all of them. A value such as "-3%" is a change by that share.
    stress : Stress or str, optional
        A stress to apply in every cell, or the name of one in the scenario or the standard set
        (see `stress`). By default none, unless a stress's setting is varied, which applies it.
    **options
        `replications`, `seasons`, `seed`, `precision`, `max_replications`, `workers`, `client` and
        `progress`, as for `compare`.

    Returns
    -------
    SweepResult
        Each of its `cells` has the `values` of the settings, and `policies`, `plans` and a
        `verdict` as in `compare`. The last setting changes fastest. `varied` has the values tried,
        and `text` the answer in words. See `compare` for what every result has.

    Raises
    ------
    InputError, PolicyError, ClusterError
        As for `compare`. Also `InputError`, before any cell is run, if a key or the stress is
        unknown, a value is out of bounds, or there are too many settings or cells.

    Warns
    -----
    SeasonsimWarning
        For each entry of the result's `warnings`.

    Examples
    --------
    The firm earns 600 a season before overhead, and has 500 to last four seasons:

    >>> import seasonsim
    >>> scenario = seasonsim.Scenario(
    ...     markets=[{"name": "shop", "price": 16, "mean": 100, "sd": 0}],
    ...     product={"unit_cost": 10, "salvage_value": 4, "expedite_cost": 22},
    ...     firm={"opening_cash": 500},
    ... )
    >>> result = seasonsim.sweep(
    ...     scenario, ["snp"], vary={"overhead": [600, 700, 800]}, seasons=4, replications=100
    ... )
    >>> result.summary()["survival"].tolist()
    [1.0, 1.0, 0.0]
    """
    with begin(scenario, policies, {**options, "survival": survival}) as study:
        factors, varied, relative = _read(study, vary)
        _skip_drawn_credit(study, varied, relative)
        sized_by_cash = study.is_sized_by_cash(stress)
        grid = _variants(study, factors, varied, relative, study.stress_named(stress))
        if any(key.endswith(("season_months", "season_days")) for key in varied):
            text = "Means, overhead and fixed costs are for one season, and keep their size here."
            study.notices.append(decisive("season_length_varied", text))

        arms, plans = [], []
        for done, (_, variant) in enumerate(grid):
            study.execution.progress("Solving each cell", done, len(grid))
            setup = variant.setup
            own = with_followers(variant.policies, {})
            planners = [prepare(name, each, setup.outlook) for name, each in own.items()]
            timeline = setup.timeline(variant.stress)
            played = opening_plans(planners, timeline, setup.listed)
            plans.append([each.summary for each in played])
            arms += [Arm(timeline, planner) for planner in planners]
        count = len(study.policies)
        groups = [range(first, first + count) for first in range(0, len(arms), count)]
        pairs = [pair for group in groups for pair in combinations(group, 2)]
        simulation = study.simulate(arms, "Simulating each cell", pairs)

        every = [simulation.outcome(arm) for arm in range(len(arms))]
        cells, profit = [], study.profit_of(every)
        for (values, variant), group, opening in zip(grid, groups, plans, strict=True):
            outcomes = [every[arm] for arm in group]
            differences = [simulation.difference(*pair) for pair in combinations(group, 2)]
            target = variant.setup.outlook.firm.survival_target
            verdict = judge(outcomes, differences, target, study.currency, profit)
            note_method(study, variant.setup, opening)
            study.notices += uneven_horizon(variant.setup)
            cells.append(
                SweepCell(values=values, policies=outcomes, plans=opening, verdict=verdict)
            )
        study.notices.append(
            background(
                "cells_stand_alone",
                "Each cell is its own scenario, so a default critical profit or alpha is worked "
                "out again in each.",
            )
        )
        if len(cells) > 1 and all(cell.policies == cells[0].policies for cell in cells):
            study.notices.append(
                decisive(
                    "sweep_changes_nothing",
                    f"Varying {listing(varied)} changed no policy's outcome.",
                )
            )
        shown = [in_percent(cell, relative) for cell in cells]
        note_cases(study, "cell", [(_label(cell.values), cell.policies) for cell in shown])
        note_lump(study, arms, [outcome for cell in cells for outcome in cell.policies])
        applied = grid[0][1].stress
        if applied:
            study.notices.append(
                background(
                    "plans_under_stress",
                    "Each plan is the one played in season 1, and is scored on the policy's "
                    "forecast, which holds the stress only once it is noticed.",
                )
            )
        sentences = _summarise(shown)
        if applied:
            sentences[0] = f"With the stress {applied.name!r} applied: {sentences[0]}"
        if applied and sized_by_cash:
            text = (
                f"The stress {applied.name!r} loses {money(applied.cash_loss, study.currency)} in "
                "every cell. In a scenario with other cash or credit, its size is another."
            )
            study.notices.append(minor("stress_size_fixed", text, amount=applied.cash_loss))
        return SweepResult(
            **study.record(),
            stress=applied.name if applied else None,
            varied=varied,
            relative=relative,
            text=" ".join(sentences),
            sentences=sentences,
            cells=cells,
        )


def _read(study: Study, vary: Any) -> tuple[list[Factor], dict[str, list[float]], list[str]]:
    """Return the settings to vary, their numbers by key, and the keys whose numbers are changes."""
    if not isinstance(vary, Mapping) or not all(isinstance(key, str) for key in vary):
        _Varied(vary=vary)  # This says what is wrong.
    if not 1 <= len(vary) <= 2:
        raise InputError(f"vary: give one or two settings, not {len(vary)}")
    factors = factors_of([*vary], Variant(study.scenario, study.policies, None))
    numbers, relative = dict(vary), []
    for key, factor in zip(vary, factors, strict=True):
        if not factor.is_number:
            raise InputError(f"cannot vary {key!r}: it is not one number; compare two scenarios")
        if isinstance(vary[key], Iterable) and not isinstance(vary[key], str):
            values = [value_of(key, factor, each) for each in vary[key]]
            numbers[key] = [each.share if isinstance(each, Relative) else each for each in values]
            if len(kinds := {isinstance(each, Relative) for each in values}) > 1:
                raise InputError(
                    f"vary: {key} has both changes and values; give no change as '+0%'"
                )
            relative += [key] if True in kinds else []
    checked = _Varied(vary=numbers).vary
    return factors, {key: list(dict.fromkeys(each)) for key, each in checked.items()}, relative


def _skip_drawn_credit(study: Study, varied: dict[str, list[float]], relative: list[str]) -> None:
    """Leave out any credit limits that are below the overdraft, unless that would leave none."""
    drawn = -study.scenario.firm.opening_cash
    keys = {key.removeprefix("firm."): key for key in varied}
    if "opening_cash" in keys or not (key := keys.get("credit_limit")) or key in relative:
        return
    skipped = [limit for limit in varied[key] if 0 <= limit < drawn]
    if 0 < len(skipped) < len(varied[key]):
        varied[key] = [limit for limit in varied[key] if limit not in skipped]
        text = (
            f"A credit limit of {listing(map(number, skipped))} is left out, as it is below the "
            f"overdraft of {money(drawn, study.currency)} that is already drawn."
        )
        study.notices.append(decisive("credit_already_drawn", text, limits=skipped))


def _variants(
    study: Study,
    factors: list[Factor],
    varied: Mapping[str, Sequence[float]],
    relative: list[str],
    stress: Stress | None,
) -> list[tuple[dict[str, float], Variant]]:
    """Return each cell's values with its scenario, policies and stress, checked before any runs."""
    if not 1 <= (size := prod(map(len, varied.values()))) <= MAX_SWEEP_CELLS:
        raise InputError(f"vary: a sweep has from 1 to {MAX_SWEEP_CELLS:,} cells, not {size:,}")
    stress = stress_for(study, factors, stress)
    base, grid = Variant(study.scenario, study.policies, stress), []
    for combination in product(*varied.values()):
        values = dict(zip(varied, combination, strict=True))
        given = [Relative(x) if key in relative else x for key, x in values.items()]
        try:
            variant = with_values(base, settings := dict(zip(factors, given, strict=True)))
            variant.setup.timeline(variant.stress)
        except InputError as error:
            shown = " with ".join(
                f"{key} = {x if key in relative else number(values[key])}"
                for key, x in zip(varied, given, strict=True)
            )
            raise InputError(f"vary: at {shown}: {error}") from None
        grid.append((values, variant))
    for factor, value in settings.items():
        study.notices += unmoved_markets(factor, value, study.scenario)
    return grid


def _label(values: Mapping[str, float]) -> str:
    return " with ".join(f"{key} = {number(value)}" for key, value in values.items())


def _summarise(cells: Sequence[SweepCell]) -> list[str]:
    """Say which policy is recommended in which cells, or how survival ranges if there is one."""
    wins = Counter(cell.verdict.recommended for cell in cells)
    idle = sum(all(each.mostly_idle for each in cell.policies) for cell in cells)
    if idle == len(cells):
        return ["No policy is worth recommending in any cell: each mostly serves no market."]
    if len(cells[0].policies) == 1:
        by_survival = sorted(cells, key=lambda cell: cell.policies[0].survival.estimate)
        low, high = (
            f"{share_range(cell.policies[0].survival)} at {_label(cell.values)}"
            for cell in (by_survival[0], by_survival[-1])
        )
        text = (
            f"Under the {cells[0].verdict.recommended} policy, survival runs from {low} to {high}."
        )
    elif len(wins) == 1:
        text = f"The {cells[0].verdict.recommended} policy is recommended in every cell."
    elif len(cells[0].values) == 1:
        (key,) = cells[0].values
        stretches = []
        for name, run in groupby(cells, key=lambda cell: cell.verdict.recommended):
            first, *rest = (number(cell.values[key]) for cell in run)
            stretches.append(f"{name} from {first} to {rest[-1]}" if rest else f"{name} at {first}")
        text = f"As {key} changes, the recommended policy is {listing(stretches, most=6)}."
    else:
        shares = [f"{name} in {counted(count, 'cell')}" for name, count in wins.most_common()]
        text = f"The recommended policy is {listing(shares, most=8)}."
    sentences = [text]
    for count, remark in (
        (idle, "every policy mostly serves no market, which is not a success"),
        (sum(cell.verdict.loses_money for cell in cells), "that policy loses money"),
        (sum(not cell.verdict.reaches_target for cell in cells), "no policy reaches the target"),
        (sum(cell.verdict.too_close_to_call for cell in cells), "it is too close to call"),
    ):
        if count:
            sentences.append(f"In {count} of {counted(len(cells), 'cell')} {remark}.")
    return sentences
