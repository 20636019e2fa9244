"""Warnings about fallbacks: seasons in which a policy missed its limit, idled or was capped."""

from collections.abc import Iterator, Sequence

from seasonsim.model.records import Estimate
from seasonsim.model.text import listing
from seasonsim.simulation.outcomes import PolicyOutcome
from seasonsim.studies.common.stock_notes import of_piled_stock
from seasonsim.studies.common.study import Study
from seasonsim.studies.common.wording import FINE_MARGIN, counted, margin_of, percent, share_range

_FALLBACKS = {
    "infeasible_share": "could not meet its own limit or target",
    "idle_share": "served no market",
    "cut_share": "had its order cut to fit the deposit",
    "rounded_share": "had its order rounded down to the supplier's rules",
}
_OF_TIMING = (
    "run out of cash while their net worth would carry them. No payment that falls due after the "
    "day of an order limits that order."
)


def _mostly_timing(outcome: PolicyOutcome) -> Estimate | None:
    """Return the share of firms that fail by timing, if that is 1 in 100 and most failures."""
    timing, failed = outcome.failed_by_timing, 1 - outcome.survival.estimate
    return timing if timing and timing.estimate > max(failed / 2 + 1e-12, 0.01) else None


def _of_seasons(share: Estimate) -> str:
    if margin_of(share) < FINE_MARGIN:
        return f"{percent(share.estimate, 10 * FINE_MARGIN)} of seasons"
    return f"{share_range(share)} of seasons"


def of_outcome(outcome: PolicyOutcome, with_infeasible: bool = True) -> Iterator[str]:
    """Yield a warning for each kind of fallback that a policy took while it ran.

    There is also one if its computed and simulated survival disagree. With `with_infeasible` false,
    nothing is said of seasons in which it missed its own limit or target.
    """
    for field, what in _FALLBACKS.items():
        share = getattr(outcome, field)
        if share.estimate and (with_infeasible or field != "infeasible_share"):
            yield f"{outcome.name} {what} in {_of_seasons(share)}."
    yield from of_piled_stock(outcome)
    if outcome.capped_share.estimate > outcome.cut_share.estimate + 1e-12:
        share = outcome.capped_share
        yield f"{outcome.name} was held back by the deposit in {_of_seasons(share)}."
    if timing := _mostly_timing(outcome):
        yield (
            f"{outcome.name}'s failures are mostly of timing: {share_range(timing)} of firms "
            + _OF_TIMING
        )
    computed, simulated = outcome.computed_survival, outcome.survival
    allowed = 2.5 * margin_of(simulated) + 3 * computed.error if computed else 0
    if computed and abs(computed.survival - simulated.estimate) > allowed:
        yield (
            f"For {outcome.name}, the recursion gives a survival of {percent(computed.survival)}, "
            "further from the simulated figure than chance explains. Trust the simulation."
        )


def note_cases(
    study: Study, noun: str, cases: Sequence[tuple[str, Sequence[PolicyOutcome]]]
) -> None:
    """Add to a study one warning for each policy and kind of fallback, over many cases.

    Each case is a label and every policy's outcome. `noun` is what to call a case, such as "cell".
    """
    if timing := [label for label, each in cases if any(map(_mostly_timing, each))]:
        study.warnings.append(
            f"In {len(timing)} of {counted(len(cases), noun)} ({listing(timing, most=3)}), most of "
            f"some policy's failures are of timing: firms {_OF_TIMING}"
        )
    for position, name in enumerate(study.policies):
        for field, what in _FALLBACKS.items():
            shares = {label: getattr(each[position], field).estimate for label, each in cases}
            # Firms about to fail often idle for a season, which is not worth a warning.
            least = 0.001 if field == "idle_share" else 0
            if hit := [label for label, share in shares.items() if share > least]:
                study.warnings.append(
                    f"{name} {what} in up to {percent(max(shares.values()))} of seasons, in "
                    f"{len(hit)} of {counted(len(cases), noun)}: {listing(hit, most=3)}."
                )
