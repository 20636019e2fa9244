"""Turning the statements of some blocks of firms into one policy's `Finances` and fan of cash."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

import numpy as np

from seasonsim.engine.statements import MONTH_ROWS, YEAR_ROWS, Statements, moments_of
from seasonsim.model.arrays import Floats
from seasonsim.model.records import Estimate
from seasonsim.model.timeline import Timeline
from seasonsim.simulation.intervals import percentile_ranks, student, wilson
from seasonsim.studies.compare.finances import Balance, Finances, LowPoint, Month, Year
from seasonsim.studies.compare.result import FAN_PERCENTILES, DailyFan

Summary = TypeVar("Summary")
_TYPICAL, _BAD = 50, 5
# The day of a low point is read from the futures within this share of all on either side of it.
_NEARBY = 0.025


def finances_of(
    name: str, blocks: Sequence[Statements], timeline: Timeline, is_funded: bool
) -> Finances:
    """Return the statements of all the firms in some blocks."""
    lowest = np.concatenate([block.lowest for block in blocks])
    days = np.concatenate([block.lowest_day for block in blocks])
    order, count = np.argsort(lowest, kind="stable"), len(lowest)
    limit = timeline.outlook.firm.credit_limit
    tolerance = max(season.world.tolerance for season in timeline.seasons) + 1e-12 * limit

    def low_point(percentile: int) -> LowPoint:
        rank, *ends = percentile_ranks(percentile, count)
        cash, low, high = lowest[order[[rank, *ends]]].tolist()
        reach = int(_NEARBY * count)
        nearby = days[order[max(rank - reach, 0) : rank + reach + 1]]
        day = int(np.bincount(nearby).argmax())
        owed = [min(-each, limit) if each < -tolerance else 0.0 for each in (cash, high, low)]
        return LowPoint(
            percentile=percentile,
            cash=Estimate(estimate=cash, low=low, high=high),
            day=day,
            date=timeline.schedule.dates.date_on(day),
            share_on_day=wilson(float(np.mean(nearby == day)), len(nearby)),
            past_limit=cash < -limit - tolerance,
            peak_borrowing=Estimate(estimate=owed[0], low=owed[1], high=owed[2]),
        )

    years, losing_year_chance = _years(blocks, tolerance, is_funded=False)
    funded: list[Year] = []
    if is_funded:
        # Firms that stop would leave out the very years that ended them.
        funded, losing_year_chance = _years(blocks, tolerance, is_funded=True)
        years = [
            a.model_copy(update={"loss_chance": b.loss_chance})
            for a, b in zip(years, funded, strict=True)
        ]
    return Finances(
        name=name,
        replications=count,
        months=list(_months(blocks)),
        typical=low_point(_TYPICAL),
        bad=low_point(_BAD),
        borrowing_chance=wilson(float(np.mean(lowest < -tolerance)) if limit else 0.0, count),
        years=years,
        losing_year_chance=losing_year_chance,
        funded_years=funded,
    )


def daily_fan(blocks: Sequence[Statements]) -> DailyFan | None:
    """Return percentiles of the lowest cash in each stretch of days, if the blocks kept that."""
    if not (blocks and (stretches := blocks[0].layout.stretches)):
        return None
    ranks = [each * sum(len(block.lowest) for block in blocks) // 100 for each in FAN_PERCENTILES]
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


def _months(blocks: Sequence[Statements]) -> Iterator[Month]:
    frozen, layout = np.concatenate([block.closing_cash for block in blocks]), blocks[0].layout
    count, sizes = len(frozen), np.array([len(block.lowest) for block in blocks])
    ranks = {each: list(percentile_ranks(each, count)) for each in (5, 50, 95)}

    def at_end(cash: Floats) -> dict[str, Balance | Estimate]:
        alive, ordered = cash > -np.inf, np.sort(cash)
        figures: dict[str, Balance | Estimate] = {
            "balance": _means(np.where(alive, cash, frozen))[0],
            "alive": wilson(np.count_nonzero(alive) / count, count),
        }
        for percentile, places in ranks.items():
            estimate, low, high = _finite(ordered[places])
            figures[f"p{percentile}"] = Balance(estimate=estimate, low=low, high=high)
        return figures

    by_block = np.array([block.month_means for block in blocks])
    means = by_block[0] + np.average(by_block - by_block[0], axis=0, weights=sizes)
    squares = np.tensordot(sizes, (by_block - means) ** 2, 1)
    squares += sum(block.month_squares for block in blocks)
    used = [*np.flatnonzero((means.any(axis=0) | squares.any(axis=0))[:-2]), -2, -1]
    kinds = [MONTH_ROWS[row].replace(" ", "_").replace("-", "_") for row in used[:-2]]
    quiet = [Estimate(estimate=0, low=0, high=0)] * len(used)
    ends = _each_row([block.balances for block in blocks], at_end)
    for span, mean, square, end in zip(layout.months, means, squares, ends, strict=True):
        busy = mean.any() or square.any()
        *by_kind, receipts, payments = student(mean[used], square[used], count) if busy else quiet
        days = {"first_day": max(span.start, 0), "last_day": span.stop - 1}
        totals = {"receipts": receipts, "payments": payments}
        amounts = dict(zip(kinds, by_kind, strict=True))
        yield Month.model_validate(
            {"month": span.label, "by_kind": amounts, **days, **totals, **end}
        )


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
