"""Turning what a user asks about into firms that can be set beside their own."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from seasonsim.model.errors import InputError
from seasonsim.model.notices import Notice, decisive
from seasonsim.model.options import Option
from seasonsim.model.outlook import schedule_of
from seasonsim.model.scenario import Scenario
from seasonsim.model.settings.market import row_name
from seasonsim.model.settings.policies import PolicySettings
from seasonsim.model.text import listing
from seasonsim.policies.catalogue import built_in
from seasonsim.studies.common.commitments import as_committed
from seasonsim.studies.common.keys import Factor
from seasonsim.studies.common.policies import with_followers
from seasonsim.studies.common.variants import (
    Relative,
    Variant,
    factors_of,
    present_values,
    unmoved_markets,
    value_of,
    with_values,
)
from seasonsim.studies.common.wording import counted, date_text, number
from seasonsim.studies.what_if.result import AS_IT_IS

MOST_ALTERNATIVES = 100
# Years of 365 days and of twelve months differ by less than this.
_SAME_HORIZON = 0.002
_SECTIONS = ("product", "firm", "terms", "demand", "doubt", "today")


@dataclass(frozen=True)
class Case:
    """An alternative: a firm to `start` from, and the `settings` that `changes` asked of it."""

    name: str
    start: Variant
    changes: dict[str, Any] | None = None
    settings: dict[Factor, Any] = field(default_factory=dict)

    def variant(self, more: Mapping[Factor, Any] | None = None) -> Variant:
        """Return the changed firm, with any `more` settings in place of its own."""
        settings = self.settings | dict(more or {})
        variant = with_values(self.start, settings) if settings else self.start
        variant = replace(variant, scenario=as_committed(variant.scenario, self.start.scenario))
        variant.setup.timeline(variant.stress)
        return variant


def check_changes(changes: object) -> None:
    """Refuse anything but some alternatives by name."""
    example = 'such as {"a deposit": {"deposit": 0.6, "unit_cost": "-3%"}}'
    if not isinstance(changes, Mapping) or not 1 <= len(changes) <= MOST_ALTERNATIVES:
        raise InputError(
            f"changes: give from 1 to {MOST_ALTERNATIVES} alternatives by name, {example}"
        )
    for name, given in changes.items():
        if not isinstance(name, str) or name.strip() in ("", AS_IT_IS):
            raise InputError(f"changes: each needs a name of its own, and not {name!r:.60}")
        has_keys = isinstance(given, Mapping) and all(isinstance(key, str) for key in given)
        if not (has_keys or isinstance(given, Scenario)):
            raise InputError(f"changes: {name!r} must be a Scenario or settings by key, {example}")


def case_of(
    name: str, given: Scenario | Mapping[str, Any], base: Variant, shared: dict[str, Any]
) -> Case:
    """Return an alternative. Another scenario takes the `shared` settings of the study."""
    if not isinstance(given, Scenario):
        factors = factors_of([*given], base)
        settings = {x: value_of(key, x, given[key]) for key, x in zip(given, factors, strict=True)}
        return Case(name, base, dict(given), settings)
    ours, firm = base.scenario, given.firm
    if (target := shared.get("survival")) is not None:
        firm = firm.replace(survival_target=target)
    scenario = given.replace(
        seed=ours.seed,
        replications=ours.replications,
        seasons=shared.get("seasons") or given.seasons,
        firm=firm,
        stresses=base.setup.with_combined(base.stress) if base.stress else (),
    )
    # A policy of the scenario's, such as a fixed order, may be another with another supplier.
    listed = {each.label: built_in(each) for each in ours.policies}
    own = {x.label: built_in(x) for x in given.policies if "policies" in given.model_fields_set}
    policies = {
        label: own[label] if label in own and _is_alike(each, listed.get(label)) else each
        for label, each in base.policies.items()
    }
    policies = with_followers(policies, listed | own)
    return Case(name, Variant(as_committed(scenario, ours), policies, base.stress))


def _is_alike(policy: object, other: object) -> bool:
    # A `then` is a name in the scenario, and may be the policy itself in a study.
    both = [
        dict(each) | {"then": None} for each in (policy, other) if isinstance(each, PolicySettings)
    ]
    return len(both) == 2 and both[0] == both[1]


def check_comparable(variant: Variant, base: Variant) -> None:
    """Refuse a firm whose sums or chances do not mean what the other's do."""
    theirs, ours = variant.scenario, base.scenario
    if theirs.currency and ours.currency and theirs.currency != ours.currency:
        raise InputError(
            f"its currency is {theirs.currency!r}, and the firm's {ours.currency!r}; convert one"
        )
    years = [schedule_of(each.setup.outlook).years for each in (variant, base)]
    if abs(years[0] / years[1] - 1) > _SAME_HORIZON:
        first, second = (
            f"{counted(each.seasons, 'season')} ({round(365 * own):,} days)"
            for each, own in zip((theirs, ours), years, strict=True)
        )
        raise InputError(
            f"it runs for {first}, and the firm as it is for {second}, so neither profit nor the "
            "chance of lasting can be compared. Give both the same horizon"
        )


def doubts_about(case: Case, variant: Variant, base: Variant) -> Iterator[Notice]:
    """Yield what makes an alternative other than it may seem."""
    for factor, value in case.settings.items():
        yield from unmoved_markets(factor, value, base.scenario)
        if isinstance(value, Relative) and (
            owed := [x for x in present_values(factor, base) if isinstance(x, float) and x < 0]
        ):
            now, then = (number(owed[0] * each) for each in (1, 1 + value.share))
            text = f"{factor.field} is negative, so {value} takes it from {now} to {then}."
            yield decisive("share_of_a_negative", text)
    theirs, ours = (each.setup.outlook for each in (variant, base))
    opens = [x.first if (x := schedule_of(each).season_dates) else None for each in (theirs, ours)]
    if opens[0] and opens[1] and opens[0] != opens[1]:
        first, second = date_text(opens[0]), date_text(opens[1])
        yield decisive(
            "another_start",
            f"Its season 1 opens on {first}, and the firm's as it is on {second}, so they trade in "
            "different weeks, and that is part of the change. To hold the seasons in place, give "
            f"{Option('today.next_season', of='scenario')}, or leave the start date to follow from "
            "the last sales.",
        )
    elif (
        theirs.start_date != ours.start_date
        and variant.scenario.start_date != base.scenario.start_date
    ):
        first, second = (str(each.start_date or "no date") for each in (theirs, ours))
        text = f"It starts on {first}, and the firm as it is on {second}."
        yield decisive("another_start", text)
    rows, streams = (
        {*getattr(theirs.forecast, key)} & {*getattr(ours.forecast, key)}
        for key in ("rows", "stream_names")
    )
    if not (rows or streams):
        text = (
            "None of its markets and products has the same names in the firm as it is, so the two "
            "meet different demand, and the intervals are wide."
        )
        yield decisive("nothing_paired", text)


def described(case: Case, variant: Variant, base: Variant) -> str:
    """Say what an alternative changes."""
    if case.changes is not None:
        each = zip(case.changes, case.settings.values(), strict=True)
        return listing((setting_text(*pair) for pair in each), most=12) or "nothing"
    theirs, ours, parts = variant.scenario, base.scenario, []
    for name in _SECTIONS:
        new, old = (dict(getattr(each, name) or {}) for each in (theirs, ours))
        parts += [
            setting_text(key, value) if isinstance(value, int | float | str) else f"other {key}"
            for key, value in new.items()
            if old and value != old[key]
        ]
    sides = ((theirs, variant.policies), (ours, base.policies))
    after, before = (_entries(*side) for side in sides)
    for noun, new in after.items():
        old = before[noun]
        changed = [x for x in new if x in old and new[x] != old[x]]
        for verb, names in (
            ("adds", [x for x in new if x not in old]),
            ("drops", [x for x in old if x not in new]),
            ("changes", changed),
        ):
            parts += [f"{verb} the {noun} {listing(names, 3)}"] if names else []
        if sizes := _sizes([(old[x], new[x]) for x in changed]):
            parts[-1] += f" ({sizes})"
    return "; ".join(parts[:12]) or "nothing in its settings"


def _sizes(pairs: list[tuple[Any, Any]]) -> str:
    """Name the settings that differ in some entries, each with its change if that is one share."""
    shares: dict[str, set[str]] = {}
    for old, new in (pair for pair in pairs if all(isinstance(each, dict) for each in pair)):
        for key in (key for key in new if new[key] != old.get(key)):
            has_share = old.get(key) and all(type(x[key]) in (int, float) for x in (old, new))
            share = f" {100 * (new[key] / old[key] - 1):+.4g}%" if has_share else ""
            shares.setdefault(key, set()).add(share)
    return ", ".join(key + (min(own) if len(own) == 1 else "") for key, own in shares.items())


def _entries(scenario: Scenario, policies: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    return {
        "row": {row_name(each): dict(each) for each in scenario.markets},
        "product": {str(each.name): dict(each) for each in scenario.products},
        "cash flow": {each.name: dict(each) for each in scenario.cash_flows},
        "policy": {k: dict(x) if isinstance(x, PolicySettings) else x for k, x in policies.items()},
    }


def setting_text(key: str, value: Any) -> str:
    """Write one change, such as "deposit = 0.6" or "unit_cost -3%"."""
    if isinstance(value, Relative):
        return f"{key} {value}"
    return f"{key} = {value:,.10g}" if isinstance(value, float) else f"{key} = {value}"
