"""Notices about fallbacks: seasons in which a policy missed its limit, idled or was capped."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from seasonsim.model.notices import Notice, NoticeFactory, background, decisive, minor
from seasonsim.model.records import Estimate
from seasonsim.model.text import listing
from seasonsim.simulation.outcomes import PolicyOutcome
from seasonsim.studies.common.causes import OF_TIMING
from seasonsim.studies.common.stock_notes import of_piled_stock
from seasonsim.studies.common.study import Study
from seasonsim.studies.common.wording import FINE_MARGIN, counted, margin_of, percent, share_range

# Firms about to fail often fall back for a season. So rare a fallback is not worth a warning.
_RARE = 0.01
_OF_TIMING = (
    "run out of cash while their net worth would carry them. No payment that falls due after the "
    "day of an order limits that order."
)


class _Fallback(NamedTuple):
    """A kind of fallback, which could change the decision in `often` of the seasons or more."""

    code: str
    words: str
    often: float

    def notice_factory(self, share: float) -> NoticeFactory:
        return decisive if share >= self.often else minor if share >= _RARE else background


_FALLBACKS = {
    "infeasible_share": _Fallback(
        "infeasible_seasons", "could not meet its own limit or target", 0.1
    ),
    "idle_share": _Fallback("idle_seasons", "served no market", 0.05),
    "cut_share": _Fallback("cut_seasons", "had its order cut to fit the deposit", 0.05),
    "rounded_share": _Fallback(
        "rounded_seasons", "had its order rounded down to the supplier's rules", 0.05
    ),
}
_HELD_BACK = _Fallback("capped_seasons", "was held back by the deposit", 0.25)


def _of_seasons(name: str, fallback: _Fallback, share: Estimate) -> Notice:
    often = share_range(share)
    if margin_of(share) < FINE_MARGIN:
        often = percent(share.estimate, 10 * FINE_MARGIN)
    text = f"{name} {fallback.words} in {often} of seasons."
    return fallback.notice_factory(share.estimate)(fallback.code, text, name, share=share.estimate)


def of_outcome(outcome: PolicyOutcome, with_infeasible: bool = True) -> Iterator[Notice]:
    """Yield a notice for each kind of fallback that a policy took while it ran.

    There is also one if its computed and simulated survival disagree. With `with_infeasible` false,
    nothing is said of seasons in which it missed its own limit or target.
    """
    name = outcome.name
    for field, fallback in _FALLBACKS.items():
        share = getattr(outcome, field)
        if share.estimate and (with_infeasible or field != "infeasible_share"):
            yield _of_seasons(name, fallback, share)
    yield from of_piled_stock(outcome)
    if outcome.capped_share.estimate > outcome.cut_share.estimate + 1e-12:
        yield _of_seasons(name, _HELD_BACK, outcome.capped_share)
    if fails_by_timing(outcome):
        text = f"{name}'s failures are mostly of timing: firms {_OF_TIMING}"
        yield minor("fails_by_timing", text, name)
    computed, simulated = outcome.computed_survival, outcome.survival
    allowed = 2.5 * margin_of(simulated) + 3 * computed.error if computed else 0
    if computed and abs(computed.survival - simulated.estimate) > allowed:
        text = (
            f"For {name}, the recursion gives a survival of {percent(computed.survival)}, "
            "further from the simulated figure than chance explains. Trust the simulation."
        )
        yield minor("computed_survival_differs", text, name, computed=computed.survival)


def fails_by_timing(outcome: PolicyOutcome) -> bool:
    """Whether 1 firm in 100 fails by timing, and those are most of the failures."""
    timing = sum(each.share.estimate for each in outcome.failure_causes if each.kind in OF_TIMING)
    return timing > max((1 - outcome.survival.estimate) / 2 + 1e-12, _RARE)


def note_cases(
    study: Study, noun: str, cases: Sequence[tuple[str, Sequence[PolicyOutcome]]]
) -> None:
    """Add to a study one notice for each policy and kind of fallback, over many cases.

    Each case is a label and every policy's outcome. `noun` is what to call a case, such as "cell".
    """
    if timing := [label for label, each in cases if any(map(fails_by_timing, each))]:
        text = (
            f"In {len(timing)} of {counted(len(cases), noun)} ({listing(timing, most=3)}), most of "
            f"some policy's failures are of timing: firms {_OF_TIMING}"
        )
        study.notices.append(minor("fails_by_timing", text, cases=timing))
    for position, name in enumerate(study.policies):
        for field, (code, words, _) in _FALLBACKS.items():
            shares = {label: getattr(each[position], field).estimate for label, each in cases}
            if hit := [label for label, share in shares.items() if share]:
                most = max(shares.values())
                text = (
                    f"{name} {words} in up to {percent(most)} of seasons, in "
                    f"{len(hit)} of {counted(len(cases), noun)}: {listing(hit, most=3)}."
                )
                notice_factory = minor if most >= _RARE else background
                study.notices.append(notice_factory(code, text, name, share=most, cases=hit))
