"""Each policy's fate, promises and seasons on the real past."""

from seasonsim.reporting.toolkit.cells import INTERVALS, POLICY, amounts, policy_cell, share_cell
from seasonsim.reporting.toolkit.document import Cell, Column, Table
from seasonsim.reporting.toolkit.inputs import years_of
from seasonsim.studies.backtest.result import Backtest, PolicyBacktest
from seasonsim.studies.backtest.verdict import fate_of
from seasonsim.studies.common.profit import FUNDED
from seasonsim.studies.common.wording import counted, money, percent

_PROMISES = {
    "held": "Within chance",
    "understated": "Understated",
    "overstated": "Overstated",
    "untested": "Untested",
}
_LONG_PROMISES = {"held": "Within chance", "broken": "Broken", "too_few": "Too few to tell"}


def fates_table(result: Backtest) -> Table:
    """Return what became of each policy's firm."""
    funded = [each.funded_profit for each in result.policies if each.funded_profit is not None]
    heading, profits, note = "Total profit", [each.total_profit for each in result.policies], ""
    if len(funded) == len(profits):
        heading, profits, note = (
            "Funded profit a year",
            [each / years_of(result) for each in funded],
            FUNDED,
        )
    sums = [
        (x, p.closing_cash, p.lowest_cash) for x, p in zip(profits, result.policies, strict=True)
    ]
    write = amounts([value for each in sums for value in each], result.currency)
    rows = []
    for policy, figures in zip(result.policies, sums, strict=True):
        fate = fate_of(policy)
        later = policy.failures - 1
        again = [f"and {counted(later, 'later firm')} failed"] if later > 0 else []
        closed = sum(season.firm == 1 for season in policy.seasons)
        rows.append(
            [
                policy_cell(policy.name),
                Cell(fate[0].upper() + fate[1:], again, strong=not policy.survived),
                *(Cell(write(value)) for value in figures),
                Cell(f"{policy.losses} of {closed}"),
                Cell(str(policy.longest_loss_streak)),
            ]
        )
    numeric = (heading, "Closing cash", "Lowest cash", "Losses", "Longest run")
    return Table(
        "What became of the firm",
        [POLICY, Column("Fate", False), *map(Column, numeric)],
        rows,
        note,
    )


def promises_table(result: Backtest) -> Table:
    """Return the risk that each policy promised, beside how often it fell short."""
    rows = [
        [
            policy_cell(policy.name),
            Cell(money(policy.critical_profit, result.currency)),
            Cell("n/a" if policy.promised_risk is None else percent(policy.promised_risk)),
            Cell(f"{policy.shortfalls} of {policy.checked_seasons}"),
            *(
                share_cell(share) if share else Cell("n/a")
                for share in (policy.observed_risk, policy.worst_tenth)
            ),
            Cell(_PROMISES[policy.promise], strong=policy.promise == "understated"),
        ]
        for policy in result.policies
    ]
    numeric = ("Critical profit", "Promised risk", "Fell short", "Observed risk", "In worst tenth")
    note = (
        f"{INTERVALS} Risk is the chance of a season's profit below the critical profit. A sound "
        "forecast puts 10% of seasons in its worst tenth."
    )
    columns = [POLICY, *map(Column, numeric), Column("Promise", False)]
    return Table("Promised risk against what happened", columns, rows, note)


def windows_table(result: Backtest) -> Table | None:
    """Return how often each policy's cash fan and reserve failed, if they were tested."""
    rows = []
    for policy in result.policies:
        if promise := policy.long_promise:
            shares = promise.below_fan, promise.above_fan, promise.reserve_broken
            rows.append(
                [
                    policy_cell(policy.name),
                    Cell(str(promise.windows)),
                    *map(share_cell, shares),
                    *(
                        Cell(_LONG_PROMISES[status], strong=status == "broken")
                        for status in (promise.fan, promise.reserve)
                    ),
                ]
            )
    numeric = ("Windows", "Below fan", "Above fan", "Reserve broken")
    columns = [POLICY, *map(Column, numeric), Column("Fan", False), Column("Reserve", False)]
    note = (
        f"{INTERVALS} Cash should end below the fan's middle 90% in 5% of windows, and above it in "
        f"5%. The reserve should be broken in at most {percent(1 - result.survival_target)}."
    )
    title = f"The cash fan and the reserve, over windows of {counted(result.window, 'season')}"
    return Table(title, columns, rows, note) if rows else None


def played_table(policy: PolicyBacktest, currency: str) -> Table:
    """Return every season of one policy."""
    seasons = policy.seasons
    write = amounts([x for s in seasons for x in (s.expected_profit, s.profit, s.cash)], currency)
    units = amounts([x for season in seasons for x in (season.quantity, season.demand)])
    rows = [
        [
            Cell(season.period, [f"firm {season.firm}"] if season.firm > 1 else []),
            Cell(str(len(season.markets))),
            Cell(units(season.quantity)),
            Cell(units(season.demand), [] if season.checked else ["partly missing"]),
            Cell(percent(season.risk)),
            Cell(write(season.expected_profit)),
            Cell(
                write(season.profit),
                ["fell short"] if season.fell_short else [],
                strong=season.fell_short,
            ),
            Cell(write(season.cash)),
        ]
        for season in seasons
    ]
    numeric = ("Markets", "Order", "Demand", "Risk", "Expected profit", "Real profit", "Cash")
    columns = [Column("Season", False), *map(Column, numeric)]
    return Table(f"Every season under the {policy.name} policy", columns, rows, folded=True)
