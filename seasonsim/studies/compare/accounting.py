"""Turning the statements of some blocks of firms into one policy's `Finances` and fan of cash."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np

from seasonsim.engine.accruals import BALANCE_ROWS, PROFIT_ROWS
from seasonsim.engine.cash_book import CASH_ROWS, CashBook, moments_of
from seasonsim.engine.statements import YEAR_ROWS, Statements
from seasonsim.model.arrays import Floats, Integers
from seasonsim.model.records import Estimate
from seasonsim.model.timeline import Timeline
from seasonsim.simulation.intervals import percentile_ranks, student, wilson
from seasonsim.simulation.tally import Tally
from seasonsim.studies.common.low_points import BAD, TYPICAL, low_point, tolerance_of
from seasonsim.studies.compare.finances import Balance, Finances, Year
from seasonsim.studies.compare.result import FAN_PERCENTILES, DailyFan

Summary = TypeVar("Summary")


def finances_of(name: str, tally: Tally, timeline: Timeline) -> Finances:
    """Return the statements of all the firms in the blocks that kept them."""
    blocks, tolerance, is_funded = tally.statements, tolerance_of(timeline), bool(tally.funded)
    lowest = np.concatenate([each.until_failure.cash for each in tally.low_points])
    borrowers = np.mean(lowest < -tolerance) if timeline.outlook.firm.credit_limit else 0.0
    # Every table of cash has a column for each kind of payment that any of them has.
    books = (each.funded_months if is_funded else each.months for each in blocks)
    kinds = np.flatnonzero(np.any([each.moments[:, :-2].any(axis=(0, 2)) for each in books], 0))
    years, losing_year_chance = _years(blocks, tolerance, is_funded=False)
    funded: list[Year] = []
    if is_funded:
        # Firms that stop would leave out the very years that ended them.
        funded, losing_year_chance = _years(blocks, tolerance, is_funded=True)
        years = [
            a.model_copy(update={"loss_chance": b.loss_chance})
            for a, b in zip(years, funded, strict=True)
        ]
    months = [*_periods(blocks, [each.months for each in blocks], kinds, "month")]
    return Finances.model_validate(
        {
            "name": name,
            "replications": len(lowest),
            "months": months,
            **_low_points(tally, timeline, is_funded=False),
            "borrowing_chance": wilson(float(borrowers), len(lowest)),
            "years": years,
            "losing_year_chance": losing_year_chance,
            "funded_years": funded,
            "funded": _funded(tally, timeline, kinds) if is_funded else None,
        }
    )


def _low_points(tally: Tally, timeline: Timeline, is_funded: bool) -> dict[str, Any]:
    each = {"typical": TYPICAL, "bad": BAD}.items()
    return {key: low_point(tally.low_points, timeline, at, is_funded) for key, at in each}


def _funded(tally: Tally, timeline: Timeline, kinds: Integers) -> dict[str, Any]:
    blocks, tolerance = tally.statements, tolerance_of(timeline)
    layout, sizes = blocks[0].layout, [len(each.closing_cash) for each in blocks]
    dates, ends = layout.schedule.dates, layout.year_ends

    def label(day: int) -> str:
        return on.isoformat() if (on := dates.date_on(day)) else f"day {day}"

    days = [("opening", 0), *((label(day), day) for day in layout.sheet_days)]
    sheets = _estimates([np.array(each.sheets) for each in blocks], sizes, tolerance)
    profits = _estimates([np.array(each.profits) for each in blocks], sizes, tolerance)
    return _low_points(tally, timeline, is_funded=True) | {
        "weeks": [*_periods(blocks, [each.funded_weeks for each in blocks], kinds, "week")],
        "months": [*_periods(blocks, [each.funded_months for each in blocks], kinds, "month")],
        "profit_and_loss": [
            {"year_to": label(last), "first_day": before + 1, "last_day": last}
            | dict(zip(PROFIT_ROWS, rows, strict=True))
            for before, last, rows in zip([-1, *ends], ends, profits, strict=False)
        ],
        "balance_sheet": [
            {"as_at": as_at, "day": day, "date": dates.date_on(day)}
            | dict(zip(BALANCE_ROWS, rows, strict=True))
            for (as_at, day), rows in zip(days, sheets, strict=True)
        ],
    }


def _estimates(
    blocks: Sequence[Floats], sizes: Sequence[int], tolerance: float = 0.0
) -> Iterator[list[Estimate]]:
    """Yield each period's figures from blocks' moments. What is within `tolerance` is 0."""
    by_block, squares = np.moveaxis(np.array(blocks), -1, 0)
    means = by_block[0] + np.average(by_block - by_block[0], axis=0, weights=sizes)
    squares = np.tensordot(sizes, (by_block - means) ** 2, 1) + squares.sum(axis=0)
    is_real = np.abs(means) + np.sqrt(squares / sum(sizes)) > tolerance
    quiet = [Estimate(estimate=0, low=0, high=0)] * means.shape[1]
    for mean, square in zip(np.where(is_real, means, 0), squares * is_real, strict=True):
        yield student(mean, square, sum(sizes)) if mean.any() or square.any() else quiet


def daily_fan(blocks: Sequence[Statements]) -> DailyFan | None:
    """Return percentiles of the lowest cash in each stretch of days, if the blocks kept that."""
    if not (blocks and (stretches := blocks[0].layout.stretches)):
        return None
    ranks = [
        each * sum(len(block.closing_cash) for block in blocks) // 100 for each in FAN_PERCENTILES
    ]
    rows = _each_row([block.dips for block in blocks], lambda cash: _finite(np.sort(cash)[ranks]))
    paths = map(list, zip(*rows, strict=True))
    return DailyFan(days=stretches.step, cash=dict(zip(FAN_PERCENTILES, paths, strict=True)))


def _each_row(
    blocks: Sequence[Sequence[Floats]], summarise: Callable[[Floats], Summary]
) -> Iterator[Summary]:
    """Summarise each row across the blocks, working only where it differs from the one before."""
    done: dict[tuple[int, ...], Summary] = {}
    for parts in zip(*blocks, strict=True):
        if (key := tuple(map(id, parts))) not in done:
            done[key] = summarise(np.concatenate(parts))
        yield done[key]


def _finite(balances: Floats) -> list[float | None]:
    return [None if cash == -np.inf else cash for cash in balances.tolist()]


def _means(*samples: Floats) -> list[Estimate]:
    """Return the mean of each sample, which has an entry for each firm."""
    means, squares = np.transpose([moments_of(each) for each in samples])
    return student(means, squares, len(samples[0]))


def _periods(
    blocks: Sequence[Statements], books: Sequence[CashBook], kinds: Integers, noun: str
) -> Iterator[dict[str, Any]]:
    """Yield the fields of each `Period` of one cash book, which every block has."""
    frozen = np.concatenate([block.closing_cash for block in blocks])
    count, sizes = len(frozen), [len(block.closing_cash) for block in blocks]

    def percentile(ordered: Floats, at: int) -> Balance:
        estimate, low, high = _finite(ordered[list(percentile_ranks(at, count))])
        return Balance(estimate=estimate, low=low, high=high)

    def at_end(cash: Floats) -> dict[str, Balance | Estimate]:
        ordered, mean = np.sort(cash), _means(np.where(cash > -np.inf, cash, frozen))[0]
        return {"balance": mean} | {f"p{at}": percentile(ordered, at) for at in (5, 50, 95)}

    names = [CASH_ROWS[row].replace(" ", "_").replace("-", "_") for row in kinds]
    each_period = zip(
        books[0].spans,
        _estimates([book.moments[:, [*kinds, -2, -1]] for book in books], sizes),
        _each_row([book.balances for book in books], at_end),
        _each_row([book.lows for book in books], lambda cash: percentile(np.sort(cash), BAD)),
        np.sum([book.counts for book in books], axis=0).tolist(),
        strict=True,
    )
    for span, (*by_kind, receipts, payments), end, lowest, (alive, past) in each_period:
        yield end | {
            noun: span.label,
            "first_day": max(span.start, 0),
            "last_day": span.stop - 1,
            "receipts": receipts,
            "payments": payments,
            "by_kind": dict(zip(names, by_kind, strict=True)),
            "alive": wilson(alive / count, count),
            "lowest": lowest,
            "past_limit": wilson(past / count, count),
        }


def _years(
    blocks: Sequence[Statements], tolerance: float, is_funded: bool
) -> tuple[list[Year], Estimate | None]:
    """Return each year, and the chance of a loss in any whole one."""
    layout, closed = blocks[0].layout, np.concatenate([block.closed_seasons for block in blocks])
    schedule, count = layout.schedule, len(closed)
    years, ever_lost = [], np.zeros(count, dtype=bool)
    for position, span in enumerate(layout.years):
        table = np.hstack(
            [(each.funded_years if is_funded else each.years)[position] for each in blocks]
        )
        rows = dict(zip(YEAR_ROWS, table, strict=True))
        figures = dict(zip(YEAR_ROWS, _means(*table), strict=True))
        figures["net_profit"] = _means(rows["profit"] - rows["interest"] - rows["tax"])[0]
        earlier = schedule.closed_by(span.start)
        trading = count if is_funded else int(np.count_nonzero(closed > earlier))
        part_year = span.start < layout.first_opening or span.stop > schedule.last_close
        loss_chance = None
        if trading and not part_year:
            lost = rows["profit"] < -tolerance
            loss_chance, ever_lost = (
                wilson(np.count_nonzero(lost) / trading, trading),
                ever_lost | lost,
            )
        shares = {"trading": wilson(trading / count, count), "loss_chance": loss_chance}
        years.append(
            Year.model_validate({"year": span.label, "part_year": part_year, **figures, **shares})
        )
    # No firm starts trading late, so the first whole year has all that trade in any.
    whole = [year for year in years if not year.part_year]
    if not (whole and (traded := round(whole[0].trading.estimate * count))):
        return years, None
    return years, wilson(np.count_nonzero(ever_lost) / traded, traded)
