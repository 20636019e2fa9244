"""The value of one setting at which an alternative earns what the firm as it is does.

The gain is bracketed by steps that follow its slope, and narrowed by false position. Its interval
is the gain's own, divided by that slope.
"""

from dataclasses import dataclass, field
from math import copysign
from typing import Any

from seasonsim.engine.block import Arm
from seasonsim.model.errors import InputError
from seasonsim.model.records import Estimate
from seasonsim.simulation.simulate import Simulation
from seasonsim.studies.common.keys import Factor
from seasonsim.studies.common.study import Study
from seasonsim.studies.common.variants import SHARES, Relative, Variant, factors_of, present_values
from seasonsim.studies.common.wording import margin_of, number, points, points_range, share_range
from seasonsim.studies.what_if.alternatives import Case, check_comparable
from seasonsim.studies.what_if.pairing import arms_of, changed, study_of
from seasonsim.studies.what_if.result import BreakEven, ChangedOutcome, TriedValue
from seasonsim.studies.what_if.sentences import rounding_of, sign_of

# The first step is this share of the setting's size, and no value is so many sizes away.
_FIRST_STEP, _FURTHEST = 0.03, 50
_MOST_STEPS, _MOST_NARROWINGS = 8, 12
# A gain that is within this share of its margin is as near to 0 as is worth seeking.
_NEAR = 0.25
_SHORT_STEP = 1e-3
_STAGE = "Seeking the break-even"


@dataclass(frozen=True)
class Target:
    """The setting to search. Where it `is_relative`, values are changes from the `present` ones."""

    key: str
    factor: Factor
    present: list[Any]
    is_relative: bool

    @classmethod
    def of(cls, key: str, case: Case) -> "Target":
        """Return the setting that a key names in an alternative, if it can be searched."""
        factor = factors_of([key], case.start)[0]
        present = present_values(factor, case.start)
        if not all(isinstance(x, int | float | tuple) and not isinstance(x, bool) for x in present):
            raise InputError(f"{key} has no number to start from; give it one in the scenario")
        for other in (each for each in case.settings if each != factor):
            is_alike = (other.group, other.field) == (factor.group, factor.field)
            if (
                is_alike
                and {*other.names} & {*factor.names}
                and other.product in (None, factor.product or other.product)
            ):
                raise InputError(f"{key} is partly set by another key; give both the same")
        return cls(key, factor, present, len(set(present)) > 1 or isinstance(present[0], tuple))

    @property
    def is_whole(self) -> bool:
        """Whether it takes only whole numbers."""
        return not self.is_relative and isinstance(self.present[0], int)


@dataclass
class _Search:
    study: Study
    base: Variant
    case: Case
    target: Target
    baseline: Simulation
    tried: dict[float, ChangedOutcome] = field(default_factory=dict)

    def at(self, value: float) -> float | None:
        """Return the gain at a value, or None if that makes no valid firm."""
        if value not in self.tried:
            given = Relative(value) if self.target.is_relative else value
            try:
                variant = self.case.variant({self.target.factor: given})
                check_comparable(variant, self.base)
            except InputError:
                return None
            self.study.execution.progress(_STAGE, 0, 0)
            name = self.baseline.arms[0].planner.name
            planner = study_of(self.study, variant).prepared(name, variant.setup.outlook)
            arms = arms_of(self.study, variant, [planner])
            played = self.study.simulate(arms, _STAGE, keeps_futures=True)
            self.tried[value] = changed(played.beside(self.baseline), 0, 1)
        gain = self.tried[value].gain.estimate
        return gain if abs(gain) > rounding_of(self.tried[value]) else 0.0

    @property
    def is_flat(self) -> bool:
        """Whether the gain is exactly 0 at more than one value."""
        return sum(not self.at(value) for value in self.tried) > 1

    def rounded(self, value: float) -> float:
        return round(value) if self.target.is_whole else float(f"{value:.10g}")

    def bracket(self, start: float, step: float, size: float) -> tuple[float, float] | None:
        """Step one way until the gain changes its sign, or the values or the steps run out."""
        last, first, invalid = start, self.at(start) or 0.0, None
        for _ in range(_MOST_STEPS):
            value = self.rounded(last + step)
            if invalid is not None and (value - invalid) * step >= 0:
                value = self.rounded((last + invalid) / 2)
            # Many settings end at 0, and shares at 1.
            for bound in (-1.0,) if self.target.is_relative else (0.0, 1.0):
                if (last - bound) * (value - bound) < 0 and self.at(value) is None:
                    value = self.rounded(bound)
            if value in (last, invalid) or abs(last - start) > _FURTHEST * size:
                break
            if (gain := self.at(value)) is None:
                invalid = value
                continue
            if gain * first <= 0 and gain != first:
                return last, value
            closer = (self.at(last) or 0.0) / gain - 1 if gain else 0
            ahead = 1.3 / closer if closer > 0 else 4
            last, step = value, copysign(min(max(ahead, 1.5), 10) * abs(value - last), step)
        return None

    def narrow(self, ends: tuple[float, float]) -> tuple[float, float]:
        """Return a smaller bracket, with the end whose gain is nearer to 0 first."""
        for turn in range(_MOST_NARROWINGS):
            near, far = sorted(ends, key=lambda value: abs(self.at(value) or 0.0))
            gain, other = self.at(near) or 0.0, self.at(far) or 0.0
            # Every third step halves the bracket, since false position crawls past a kink.
            share = 0.5 if turn % 3 == 2 else gain / (gain - other)
            if not gain:
                # The gain may stay at 0, as where a new market is not served. A short step tells,
                # and then the edge of that stretch is sought.
                share = 0.5 if self.is_flat else _SHORT_STEP
            value = self.rounded(near + share * (far - near))
            if self.target.is_whole and value == near:
                value += int(copysign(1, far - near))
            is_near = 0 < abs(gain) <= _NEAR * margin_of(self.tried[near].gain)
            if (is_near and not self.target.is_whole) or value in ends:
                break
            if (found := self.at(value)) is None or (found and not (gain or self.is_flat)):
                break
            ends = (value, near) if found * other > 0 else (value, far)
        near, far = sorted(ends, key=lambda value: abs(self.at(value) or 0.0))
        return near, far

    def slope(self, near: float, far: float) -> float:
        """Return the gain's slope, from the nearest value at which it clearly differs."""
        gain, margin = self.at(near) or 0.0, margin_of(self.tried[near].gain)
        rises = {x: (self.at(x) or 0.0) - gain for x in self.tried if x != near}
        clear = [x for x in rises if abs(rises[x]) > 4 * margin] or [far]
        nearest = min(clear, key=lambda value: abs(value - near))
        return rises[nearest] / (nearest - near)


def find_break_even(study: Study, base: Variant, arm: Arm, case: Case, target: Target) -> BreakEven:
    """Search one setting of an alternative, under the policy of the baseline's `arm`."""
    baseline = study.simulate([arm], _STAGE, keeps_futures=True)
    search = _Search(study, base, case, target, baseline)
    start, size = _start(search)
    step = max(_FIRST_STEP * size, 1) if target.is_whole else _FIRST_STEP * size
    if (first := search.at(start)) is None:
        raise InputError(f"break_even: {case.name!r} is no valid firm with {target.key} as it is")
    # Go first the way in which the gain shrinks, or else down, since most settings may fall.
    below = search.at(search.rounded(start - step))
    step *= -1 if below is not None and (abs(below) < abs(first) or below * first <= 0) else 1
    ends = search.bracket(start, step, size) or search.bracket(start, -step, size)
    fields: dict[str, Any] = {"exists": False}
    if ends:
        fields = _at_crossing(search, *search.narrow(ends))
    tried = [
        TriedValue(value=value, profit_a_year_change=x.gain, survival_change=x.survival_change)
        for value, x in sorted(search.tried.items())
    ]
    found = BreakEven(
        key=target.key,
        policy=arm.planner.name,
        is_relative=target.is_relative,
        tried=tried,
        text="",
        **fields,
    )
    return found.model_copy(update={"text": _text(found, study.target)})


def _start(search: _Search) -> tuple[float, float]:
    """Return the value to start from, and the size that its steps are measured by."""
    target = search.target
    if target.is_relative:
        return 0.0, 1.0
    if SHARES.fullmatch(target.factor.field):
        return target.present[0], 1.0
    # A sum that is 0 now is measured by a season's sales, and a count of days by a season.
    outlook = search.base.setup.outlook
    usual = (
        outlook.terms.season_days
        if target.is_whole
        else float(outlook.forecast.prices @ outlook.forecast.means) / 10
    )
    return target.present[0], abs(target.present[0]) or usual or 1.0


def _at_crossing(search: _Search, near: float, far: float) -> dict[str, Any]:
    target, slope = search.target, search.slope(near, far)
    gain, other = search.at(near) or 0.0, search.at(far) or 0.0
    root = near + (far - near) * gain / (gain - other) if gain else near
    half = margin_of(search.tried[near].gain) / abs(slope) if slope else abs(far - near)
    low, high = root - half, root + half
    if target.is_whole:
        # The answer is the first whole number that pays.
        near = root = near if gain >= 0 else far
        low, high = min(round(low), root), max(round(high), root)
        low, high = (low, high) if half else (root, root)
    elif search.is_flat or abs(gain) > margin_of(search.tried[near].gain) + abs(gain - other) / 100:
        # The gain leaves 0 somewhere between the two, or jumps over it as a plan changes.
        low, high = min(low, near, far), max(high, near, far)
    found, change = Estimate(estimate=root, low=low, high=high), None
    if not target.is_relative and (now := target.present[0]) > 0:
        change = Estimate(estimate=root / now - 1, low=low / now - 1, high=high / now - 1)
    return {
        "exists": True,
        "value": None if target.is_relative else found,
        "change": found if target.is_relative else change,
        "pays_above": slope > 0,
        "survival": search.tried[near].survival,
        "survival_change": search.tried[near].survival_change,
    }


def _text(found: BreakEven, target: float) -> str:
    def with_ends(figure: Estimate, unit: str) -> str:
        margin = margin_of(figure)
        estimate, low, high = (
            points(end, margin or 5e-4) + unit if unit else number(end, margin) for _, end in figure
        )
        return f"{estimate} ({low} to {high})" if margin else estimate

    under = f"under the {found.policy} policy"
    if not (found.survival and found.survival_change):
        signs = {sign_of(each.profit_a_year_change) for each in found.tried} - {0}
        earns = {1: "more", -1: "less"}[signs.pop()] if signs else "the same, or as good as,"
        low, high = (found.tried[end].value for end in (0, -1))
        span = [str(Relative(round(x, 4))) if found.is_relative else number(x) for x in (low, high)]
        return (
            f"There is no break-even in {found.key}: {under} it earns {earns} at every value "
            f"tried, from {span[0]} to {span[1]}."
        )
    where = f"changed by {with_ends(found.change, '%')}" if found.change else ""
    if found.value:
        where = f"at {with_ends(found.value, '')}" + (f", or {where}," if where else "")
    noise = "" if sign_of(found.survival_change) else ", which is only noise"
    return (
        f"It breaks even {under} with {found.key} {where} and pays "
        f"{'above' if found.pays_above else 'below'} that. There the firm lasts in "
        f"{share_range(found.survival, target)} of futures, a change of "
        f"{points_range(found.survival_change)} points{noise}."
    )
