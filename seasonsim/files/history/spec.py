"""How to read a table of sales: what `infer` gives, and `apply` takes."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class ReadingSpec:
    """Which columns hold what.

    In a wide table, `across` says whether each of `keys` is a "market" or a "period", and each has
    one column in `units`. A long table has no keys and one column of units; or none, if they are
    the revenue over the price or else one a row. `costs` are read only with a `product`. `others`
    are the columns that could have had each role instead. `stock` says when stock ran out.
    `filtered` are the columns that chose the rows, and `refunds` has a column with the cells that
    mark one. `known` is the name of the program's layout, if it is one.
    """

    market: list[int]
    period: list[int]
    units: list[int]
    across: str = ""
    keys: list[str] = field(default_factory=list)
    money: dict[str, list[int | None]] = field(default_factory=dict)
    product: list[int] = field(default_factory=list)
    costs: dict[str, int] = field(default_factory=dict)
    others: dict[str, list[int]] = field(default_factory=dict)
    stock: list[int] = field(default_factory=list)
    filtered: list[int] = field(default_factory=list)
    refunds: dict[int, list[str]] = field(default_factory=dict)
    known: str | None = None

    @property
    def has_implied_units(self) -> bool:
        """Whether the units are the revenue over the price."""
        return len(self.money) == 2 and self.units in ([], self.money["revenue"])

    @property
    def used(self) -> set[int]:
        """Every column that is read."""
        money = [column for each in self.money.values() for column in each if column is not None]
        return {
            *self.market,
            *self.period,
            *self.units,
            *money,
            *self.product,
            *self.costs.values(),
            *self.stock,
        }
