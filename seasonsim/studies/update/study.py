"""What does one more export change?"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from typing import Any

import numpy as np

from seasonsim.estimation.demand import Method
from seasonsim.estimation.history import History, between
from seasonsim.estimation.joining import in_seasons_of, joined, periods_of
from seasonsim.estimation.seasons import is_annual
from seasonsim.model.errors import InputError
from seasonsim.model.fit_record import FitRecord, digests_of
from seasonsim.model.market_rows import sorted_rows
from seasonsim.model.notices import Notice, decisive, minor, notice_fields
from seasonsim.model.options import Option
from seasonsim.model.outlook import schedule_of
from seasonsim.model.past_sales import PastSales
from seasonsim.model.scenario import Scenario, resolve
from seasonsim.model.settings.market import Market, row_label, row_name
from seasonsim.model.settings.today import Today
from seasonsim.model.text import listing, suggest
from seasonsim.studies.common.wording import counted, date_text
from seasonsim.studies.fit.money import mean_money
from seasonsim.studies.fit.result import Fit, record_of
from seasonsim.studies.fit.study import Given, fit_history
from seasonsim.studies.update.figures import Refit
from seasonsim.studies.update.last_forecast import last_forecast
from seasonsim.studies.update.moving_on import NewDay, moved_on
from seasonsim.studies.update.result import Change, LastForecast, Move, Update

# With fewer periods than this and under a year, an export is not taken for a whole history.
_FEWEST_PERIODS = 14
# The odd discount moves a month's mean price by about so much.
_SAME_PRICE = 0.05


def can_be_joined(scenario: Scenario, method: Method) -> bool:
    """Whether a scenario keeps past sales to which an export of only the new ones can be added."""
    return bool(scenario.past_sales and periods_of(scenario.past_sales) and not method.steady)


def update_scenario(
    scenario: Scenario,
    export: History,
    method: Method,
    options: dict[str, Any],
    day: NewDay | None,
    refit_all: bool,
) -> Update:
    """Fit demand to the past sales with an export, and move the firm on to any new day.

    `options` has the `season_length` and `last` to remember, which reading an export may not take.
    """
    export = _respelt(scenario, export)
    labels = _labels(scenario, export)
    history, sales, notices = _all_sales(scenario, export, labels, method, options.get("last"))
    fit = fit_history(history, method, Given(name=scenario.name, currency=scenario.currency))
    record = scenario.fit if scenario.fit and scenario.fit.digests is not None else None
    refit, exported = Refit(fit, None if refit_all else record), set(export.markets)
    if fit.resampled:
        # Whole seasons are resampled together, so every row must take the new ones.
        exported |= {each.label for each in fit.markets}
    markets = [refit.row(row, labels[row], labels[row] in exported) for row in scenario.markets]
    demand, doubt = refit.shared(scenario.demand, scenario.doubt, resolve(scenario).listed.markets)
    read: dict[str, Any] = _record(scenario.fit, fit, options) | {
        "digests": digests_of(refit.recorded)
    }
    past = sales or fit.past_sales
    updated = scenario.replace(
        markets=markets, demand=demand, doubt=doubt, past_sales=past, fit=FitRecord(**read)
    )
    old: Scenario | None = scenario
    if day:
        (updated, more), old = moved_on(updated, day), None
        notices += more
        with suppress(InputError):
            old = updated.replace(
                markets=scenario.markets, demand=scenario.demand, doubt=scenario.doubt
            )
    fitted = {each.label for each in fit.markets}
    absent = [label for label in labels.values() if label not in exported & fitted]
    new = sorted(exported - {*labels.values()})
    notices += [each for each in fit.notices if each.weight != "background"]
    notices += _of_rows(absent, new, refit.kept, export._name)
    notices += _of_prices(scenario, export, labels)
    notices += _of_dates(scenario, updated, fit, record)
    return Update(
        name=scenario.name,
        as_of=fit.as_of,
        last_forecast=_last_forecast(scenario, labels, past, fit),
        moved=list(_moves(old, updated)),
        changes=[*refit.changes, *_other_changes(scenario, updated)],
        kept=refit.kept,
        new=new,
        absent=absent,
        fit=fit,
        updated=updated,
        **notice_fields(notices),
    )


def _record(old: FitRecord | None, fit: Fit, options: dict[str, Any]) -> dict[str, Any]:
    """Return how the export was read, with what the last reading knew and this one did not."""
    record = {key: x for key, x in record_of(fit).items() if key not in ("season_length", "last")}
    known = old.model_dump(mode="json", exclude_none=True) if old else {}
    lasting = ["date_order", "decimal_mark", "top_products"]
    lasting += ["price", "revenue"] if known.get("headings") == record.get("headings") else []
    for key, format_key in (("dates", "date_order"), ("decimal", "decimal_mark")):
        if key not in known and record.get(key) == known.get(format_key):
            record.pop(key, None)
    return {key: known[key] for key in lasting if key in known} | record | options


def _respelt(scenario: Scenario, export: History) -> History:
    """Return an export whose names are the scenario's, where they differ only in case."""
    spellings = {row_name(each).casefold(): each for each in scenario.markets}
    rows, names = list(export.rows), list(export.markets)
    for at, name in enumerate(names):
        if (row := spellings.get(name.casefold())) and row_name(row) not in names:
            names[at] = row_name(row)
            rows[at : at + 1] = [(row.name, str(row.product))] if rows else []
    return replace(export, markets=tuple(names), rows=tuple(rows))


def _labels(scenario: Scenario, export: History) -> dict[Market, str]:
    """Return what the sales call each row. An only product may have another name there, or none."""
    known = {*export.markets, *(scenario.past_sales.rows if scenario.past_sales else ())}
    sold = {product for _, product in export.rows}
    labels = {}
    for row in scenario.markets:
        names = [row_label(row.name, row.product)]
        if len(scenario.products) < 2:
            names += [row.name, *(row_label(row.name, each) for each in sold if len(sold) == 1)]
        labels[row] = next((name for name in names if name in known), names[0])
    if not {*labels.values()} & {*export.markets}:
        first = next(iter(labels.values()))
        raise InputError(
            f"{export._source}: has no sales for {listing(map(repr, labels.values()), 3)}, or any "
            f"other row of the scenario. {suggest(first, export.markets)}"
        )
    return labels


def _all_sales(
    scenario: Scenario, export: History, labels: dict[Market, str], method: Method, last: int | None
) -> tuple[History, PastSales | None, list[Notice]]:
    """Return the seasons to fit, and the sales to keep if those are more."""
    past, terms, notices = scenario.past_sales, scenario.terms, list[Notice]()
    if past and can_be_joined(scenario, method) and (dates := periods_of(past)):
        pairs = {label: _pair(label) for label in past.rows} if export.rows else {}
        pairs |= {
            label: (row.name, row.product or _pair(label)[1])
            for row, label in labels.items()
            if pairs
        }
        periods, past = joined(
            past, dates, export, pairs | dict(zip(export.markets, export.rows, strict=False))
        )
        if last:
            count = round(last * terms.season_days / dates.days)
            periods = between(periods, -count, None)
        return in_seasons_of(periods, terms.season_days, terms.season_months), past, notices
    periods, calendar = export._parts or export, export._calendar
    fitted = scenario.fit.seasons if scenario.fit else None
    is_short = len(periods.periods) < min(_FEWEST_PERIODS, periods._calendar.a_year or 4)
    if len(export.periods) < fitted if fitted else is_short:
        raise InputError(
            f"{export._source}: has only {counted(len(periods.periods), 'period')}, and the "
            "scenario keeps no past sales to add them to. Give the whole history"
        )
    if not fitted:
        text = (
            f"The scenario keeps no past sales, so {export._name}, from {periods.periods[0]} to "
            f"{periods.periods[-1]}, is taken as the whole history."
        )
        notices.append(decisive("whole_history_needed", text))
    if is_annual(calendar, method):
        return in_seasons_of(periods, terms.season_days, terms.season_months), None, notices
    is_given = terms.season_months or "season_days" in terms.model_fields_set
    if is_given and calendar.days and not 0.9 < calendar.days / terms.season_days < 1.1:
        raise InputError(
            f"{export._source}: is in seasons of {calendar.length}, and the scenario's last "
            f"{terms.season_days} days; give {Option('season_length')}"
        )
    return export, None, notices


def _pair(label: str) -> tuple[str, str]:
    market, _, product = label.partition(" / ")
    return market, product


def _last_forecast(
    scenario: Scenario, labels: dict[Market, str], sales: PastSales | None, fit: Fit
) -> LastForecast | None:
    since, until = scenario.demand.as_of, fit.as_of
    if not (since and until and sales and since < until):
        return None
    first, today = since + timedelta(1), Today(next_season=until + timedelta(1))
    # A forecast from too many seasons ago cannot be played.
    with suppress(InputError):
        then = scenario.replace(
            start_date=first, today=today, seasons=1, stresses=(), cash_flows=()
        )
        rows = [labels[row] for row in sorted_rows(scenario.markets)]
        return last_forecast(resolve(then).timeline(), rows, sales, first, until)
    return None


def _moves(old: Scenario | None, new: Scenario) -> Iterator[Move]:
    """Yield season 1's demand by the old figures and the new, on the new scenario's dates."""
    setup, start = resolve(new), resolve(new).outlook.start_date
    if old and start and not old.start_date:
        old = old.replace(start_date=start, cash_flows=())
    forecasts = (resolve(each).outlook.forecast for each in (old or new, new))
    before, after = (np.bincount(each.product_of, each.means).tolist() for each in forecasts)
    for name, figures in setup.listed.by_product(zip(before, after, strict=True)).items():
        yield Move(name=name, before=figures[0], after=figures[1])


def _other_changes(old: Scenario, new: Scenario) -> Iterator[Change]:
    """Yield what a new day has changed, and the day of the sales."""

    def figures(scenario: Scenario) -> dict[tuple[str, str], Any]:
        plain = scenario.model_dump(mode="json", include={"start_date", "firm", "today"})
        today, as_of = plain["today"] or {}, scenario.demand.as_of
        found = {
            ("demand", "as_of"): as_of and as_of.isoformat(),
            ("", "start_date"): plain["start_date"],
        }
        found |= {("firm", key): plain["firm"][key] for key in ("opening_cash", "overhead")}
        found |= {
            ("today", key): len(x) if key in ("orders", "balances") else x
            for key, x in today.items()
        }
        for each in scenario.products or filter(None, [scenario.product]):
            found[each.name or "product", "opening_stock"] = each.opening_stock
        return found

    before = figures(old)
    for (of, key), after in figures(new).items():
        if before.get((of, key)) != after:
            yield Change(of=of, key=key, before=before.get((of, key)), after=after)


def _of_rows(
    absent: Sequence[str], new: Sequence[str], kept: Sequence[Change], source: str
) -> Iterator[Notice]:
    if absent:
        text = f"{source} has no sales of {listing(absent)}, or too few, so that demand is kept."
        yield decisive("rows_not_in_export", text, rows=list(absent))
    if new:
        text = (
            f"New in {source}: {listing(new)}. To plan for any, add its row to the markets, with a "
            "price and its demand. The details have that, once there are sales enough to fit."
        )
        yield decisive("rows_new_in_export", text, rows=list(new))
    if kept:
        figures = listing(f"{each.key} of {each.of}" for each in kept)
        text = f"Kept as you changed them: {figures}. {Option('refit_all', True)} takes the fit's."
        yield decisive("figures_kept", text, remedy=Option("refit_all", True))


def _of_prices(old: Scenario, export: History, labels: dict[Market, str]) -> Iterator[Notice]:
    """Yield a warning where the new sales were made at other prices than the scenario's."""
    starts, since = export._calendar.starts, old.demand.as_of
    latest = between(export, sum(x <= since for x in starts) if starts and since else -1, None)
    places, moved = {label: at for at, label in enumerate(export.markets)}, []
    for row, label in labels.items():
        price = mean_money(latest, "price", [places[label]]) if label in places else None
        if price and abs(price - row.price) > _SAME_PRICE * row.price:
            moved.append(f"{label} at {price:,.2f} (against {row.price:,.2f})")
    if moved:
        text = f"The firm's prices are kept, but the new sales have {listing(moved)}."
        yield decisive("prices_differ", text)


def _of_dates(old: Scenario, new: Scenario, fit: Fit, record: FitRecord | None) -> Iterator[Notice]:
    if record is None:
        text = (
            "The scenario has no record of what was fitted and what you changed, so all the demand "
            "of the rows in these sales is replaced. From now on your changes are kept."
        )
        yield decisive("all_demand_replaced", text)
    if fit.as_of and old.demand.as_of and fit.as_of <= old.demand.as_of:
        text = f"The export has no whole period after {date_text(old.demand.as_of)}."
        yield decisive("no_new_sales", text)
    schedule = schedule_of(resolve(new).outlook)
    if new.start_date and fit.as_of and fit.as_of > new.start_date:
        text = (
            f"The sales run to {date_text(fit.as_of)}, but the scenario still starts on "
            f"{date_text(new.start_date)}. {Option('today')} and {Option('cash')} move the firm on."
        )
        yield decisive("today_is_past", text, remedy=Option("today"))
    undated = [each for each in resolve(new).movements.values() if len(each.pattern) > 1]
    if undated and new.start_date:
        opening = schedule.dates.date_on(schedule.opening_day(1))
        text = f"A pattern by season starts just after the sales; turn it if {opening} does not."
        yield minor("pattern_undated", text)
