"""Describing a result's inputs in a report: its settings, policies, stresses and markets."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import Any

from seasonsim.files.saved_inputs import changed_settings
from seasonsim.model.limits import MAX_MARKETS
from seasonsim.model.schedule import Schedule, phase_of, schedule_for, season_dates_of, start_of
from seasonsim.model.settings.market import LIFETIME, OWN_DEMAND, PARAMETERS, row_label
from seasonsim.model.settings.sections import Product, Terms
from seasonsim.model.settings.today import OpenBalance, OpenOrder
from seasonsim.model.text import listing
from seasonsim.reporting.toolkit.cells import POLICY, exact_money, policy_cell, setting_text
from seasonsim.reporting.toolkit.document import Cell, Column, Notes, Table
from seasonsim.reporting.toolkit.phrases import AIMS, PLAIN_NAMES, under
from seasonsim.studies.common.result import StudyResult
from seasonsim.studies.common.wording import counted, percent

_MONEY = {"unit_cost", "salvage_value", "expedite_cost", "opening_cash", "overhead"}
_MONEY |= {"credit_limit", "loss_threshold", "holding_cost", "profit_so_far", "opening_unit_cost"}
_SHARES = {"annual_borrow_rate", "survival_target", "deposit", "growth", "level", "spread"}
_SHARES |= {"tax_rate", "payout_share", "carry_over"}
_SPELT_OUT = {
    "snp": "selective newsvendor",
    "ra": "risk-averse",
    "rm": "risk-minimising",
    "cvar": "conditional value at risk",
}
_SETTINGS = Column("Settings", numeric=False)


def market_names(result: StudyResult) -> list[str]:
    """Return every market, as the scenario lists them."""
    return list(dict.fromkeys(market["name"] for market in result.inputs["markets"]))


def products_of(result: StudyResult) -> list[dict[str, Any]]:
    """Return the settings of every product, as the scenario lists them."""
    return result.inputs.get("products") or [result.inputs["product"]]


def has_several(result: StudyResult) -> bool:
    """Whether the firm has several products."""
    return len(products_of(result)) > 1


def scope_line(result: StudyResult, played: str = "", stress: str | None = None) -> str:
    """Say in one line how much was studied. `played` names the futures, if there were any."""
    products = counted(len(products_of(result)), "product") if has_several(result) else ""
    sizes = (
        counted(len(market_names(result)), "market"),
        products,
        counted(result.seasons, "season"),
    )
    return ", ".join(filter(None, [*sizes, played, f"seed {result.seed}", under(stress).strip()]))


def futures(result: StudyResult) -> str:
    """Say how many futures were simulated."""
    return counted(result.replications, "simulated future")


def calendar_of(result: StudyResult) -> Schedule:
    """Return the days on which a result's seasons open and close, with their dates."""
    terms = Terms(**result.inputs["terms"])
    given = result.inputs.get("start_date"), result.inputs["demand"].get("as_of")
    start_date, as_of = (each and date.fromisoformat(each) for each in given)
    start = start_of(start_date, as_of, terms)
    today = result.inputs.get("today")
    dates = season_dates_of(start, terms, (), today and date.fromisoformat(today["next_season"]))
    phase = phase_of(start, dates) if today and start and dates else None
    return schedule_for(terms, start, (), result.seasons, dates, phase)


def years_of(result: StudyResult) -> float:
    """Return how long the seasons last in all."""
    return calendar_of(result).years


def policy_key(result: StudyResult) -> str:
    """Spell out, in a sentence, the short names of the policies that were run."""
    kinds = {each["name"]: each["kind"] for each in result.inputs["policies"]}
    spelt = [
        f"{name} is {_SPELT_OUT[kind]}"
        for name, kind in kinds.items()
        if kind in _SPELT_OUT and name != PLAIN_NAMES[kind]
    ]
    return f"Of the policies, {listing(spelt)}." if spelt else ""


def policy_notes(result: StudyResult) -> Notes:
    """Spell out each policy's name, and say what it aims at."""
    return Notes(
        "Policies",
        [
            f"{each['name']}: "
            + ", for the ".join(filter(None, [_SPELT_OUT.get(each["kind"]), AIMS[each["kind"]]]))
            for each in result.inputs["policies"]
        ],
    )


def settings_groups(result: StudyResult) -> dict[str, list[tuple[str, str]]]:
    """Return the scenario's settings, and the run's, as labelled values in groups."""
    groups = {}
    for section in ("firm", "product", "terms", "demand", "doubt"):
        if section in ("doubt", "product") and not any(result.inputs.get(section, {}).values()):
            continue
        groups[section.capitalize()] = [
            (key.replace("_", " ").capitalize(), _setting(key, value, result.currency))
            for key, value in result.inputs[section].items()
        ]
    if today := result.inputs.get("today"):
        groups["Today"] = [
            (key.replace("_", " ").capitalize(), _setting(key, value, result.currency))
            for key, value in today.items()
            if key not in ("orders", "balances")
        ]
    groups["Run"] = [
        ("Seasons", f"{result.seasons:,}"),
        ("Replications", f"{result.replications:,}"),
        ("Seed", str(result.seed)),
    ]
    if start_date := calendar_of(result).start_date:
        groups["Run"].append(("Start date", start_date.isoformat()))
    groups["Versions"] = list(result.versions.items())
    return groups


def _setting(key: str, value: Any, currency: str) -> str:
    if key in _MONEY:
        amounts = value if isinstance(value, list) else [value]
        return listing((exact_money(each, currency) for each in amounts), most=12)
    return percent(value) if key in _SHARES and value >= 0 else _value(value)


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "a matrix"
    if isinstance(value, list):
        return listing(map(_value, value), most=12 if len(value) == 12 else 6) or "none"
    if isinstance(value, bool):
        return str(value).lower()
    return value if isinstance(value, str) else setting_text(value)


def _described(settings: Mapping[str, Any], *skipped: str) -> str:
    kept = (key for key in settings if key not in skipped)
    return "; ".join(
        f"{key} {_by_product(settings[key]) if key == 'quantities' else _value(settings[key])}"
        for key in kept
    )


def _by_product(quantities: Mapping[str, float]) -> str:
    return listing((f"{name} {_value(units)}" for name, units in quantities.items()), most=12)


def _products_table(products: Sequence[Mapping[str, Any]], currency: str) -> Table:
    keys = [
        key
        for key in Product.model_fields
        if key != "name" and any(each.get(key) for each in products)
    ]
    rows = [
        [
            Cell(each["name"]),
            *(Cell(_setting(key, each[key], currency) if key in each else "") for key in keys),
        ]
        for each in products
    ]
    columns = [
        Column("Product", numeric=False),
        *(Column(key.replace("_", " ").capitalize()) for key in keys),
    ]
    return Table(counted(len(rows), "product"), columns, rows, folded=len(rows) > 25)


def _today_tables(today: Mapping[str, Any], currency: str) -> Iterator[Table]:
    def cell(entry: Mapping[str, Any], key: str) -> Cell:
        if key not in entry:
            return Cell("" if key == "product" else "by the terms")
        is_money = key in ("owed", "amount")
        return Cell(exact_money(entry[key], currency) if is_money else _value(entry[key]))

    for key, title, settings in (
        ("orders", "Open orders", OpenOrder),
        ("balances", "Balances", OpenBalance),
    ):
        keys, entries = list(settings.model_fields), today.get(key, [])
        rows = [[cell(each, key) for key in keys] for each in entries[:MAX_MARKETS]]
        columns = [Column(key.capitalize(), numeric=key != keys[0]) for key in keys]
        note = f"Only the first {len(rows):,} are here; inputs.toml has all."
        yield Table(
            title, columns, rows, note if len(rows) < len(entries) else "", folded=len(rows) > 25
        )


def input_tables(result: StudyResult) -> Iterator[Table]:
    """Yield the policies, stresses, cash flows, debts, products and markets as they were given."""
    inputs, currency = result.inputs, result.currency
    rows = [
        [
            policy_cell(each["name"]),
            Cell(f"{each['kind']}: {AIMS.get(each['kind'], '')}"),
            Cell(_described(each, "name", "kind")),
        ]
        for each in inputs["policies"]
    ]
    yield Table("Policies", [POLICY, Column("Kind", numeric=False), _SETTINGS], rows)
    rows = [
        [Cell(each["name"]), Cell(_described(changed_settings(each), "name"))]
        for each in inputs["stresses"]
    ]
    yield Table("Stresses in the scenario", [Column("Stress", numeric=False), _SETTINGS], rows)
    rows = [
        [
            Cell(each["name"]),
            Cell(exact_money(each["amount"], currency)),
            Cell(_described(each, "name", "amount")),
        ]
        for each in inputs.get("cash_flows", [])
    ]
    columns = [Column("Cash flow", numeric=False), Column("Amount"), Column("When", numeric=False)]
    yield Table("Named cash flows", columns, rows, folded=len(rows) > 25)
    yield from _today_tables(inputs.get("today", {}), currency)
    yield _products_table(inputs.get("products", []), currency)
    own_service = any(m.get("must_serve") or m.get("shortage") == "lost" for m in inputs["markets"])
    own_days = any("customer_days" in each for each in inputs["markets"])
    rows = [
        [
            Cell(row_label(each["name"], each.get("product"))),
            Cell(exact_money(each["price"], currency)),
            Cell(exact_money(each["fixed_cost"], currency)),
            *([Cell(_value((inputs["terms"] | each)["customer_days"]))] if own_days else []),
            Cell(_demand(each)),
            *([Cell(_service(each, currency))] if own_service else []),
        ]
        for each in inputs["markets"][:MAX_MARKETS]
    ]
    columns = [Column("Market", numeric=False), Column("Price"), Column("Fixed cost")]
    if own_days:
        columns.append(Column("Days to pay"))
    columns.append(Column("Demand in a season", numeric=False))
    if own_service:
        columns.append(Column("Service", numeric=False))
    title, note = counted(len(market_names(result)), "market"), ""
    if has_several(result):
        title += f", in {len(inputs['markets']):,} rows of market and product"
        note = "A market's fixed cost is paid once, however many products it buys."
        if len(rows) < len(inputs["markets"]):
            note += f" Only the first {len(rows):,} rows are here; inputs.toml has all."
    yield Table(title, columns, rows, note, folded=len(rows) > 25)


def _demand(market: Mapping[str, Any]) -> str:
    parameters = _described(
        {key: market[key] for key in (*PARAMETERS, *OWN_DEMAND, *LIFETIME) if key in market}
    )
    return f"{market['distribution']}: {parameters}".removesuffix(": ")


def _service(market: Mapping[str, Any], currency: str) -> str:
    text = "shortfall is lost" if market.get("shortage") == "lost" else "shortfall is expedited"
    if penalty := market.get("shortage_penalty"):
        text += f", with a penalty of {exact_money(penalty, currency)}"
    return text + ("; must be served" if market.get("must_serve") else "")
