"""How would each policy have done on the real past?"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import partial
from math import isnan
from typing import Any

import numpy as np
from pydantic import Field

from seasonsim.engine.decisions import Planner
from seasonsim.estimation.demand import FEWEST_FIGURES, Method
from seasonsim.estimation.history import Calendar, History, between
from seasonsim.estimation.seasons import is_annual
from seasonsim.model.errors import InputError
from seasonsim.model.fast_paths import CALENDAR, STOCK
from seasonsim.model.limits import MAX_CORRELATIONS, MAX_DAYS, MAX_SEASONS
from seasonsim.model.market_rows import sorted_rows
from seasonsim.model.notices import background, decisive, minor
from seasonsim.model.options import Option
from seasonsim.model.outlook import Basis, Outlook, basis_of, schedule_of
from seasonsim.model.scenario import Scenario, resolve
from seasonsim.model.settings.market import SERVICE
from seasonsim.model.settings.sections import starting_later, years_in
from seasonsim.model.settings.validation import Settings, Whole
from seasonsim.model.situation import Situation
from seasonsim.model.situations import block_of_one
from seasonsim.model.text import listing
from seasonsim.model.timeline import forecast_for
from seasonsim.policies.base import BuiltIn
from seasonsim.simulation.options import Progress
from seasonsim.studies.backtest.dating import by_day, in_months, known_on, on_calendar
from seasonsim.studies.backtest.promises import (
    MOST_MISSING,
    judge_walks,
)
from seasonsim.studies.backtest.real_seasons import RealSeason, real_season
from seasonsim.studies.backtest.refitting import Refit, refit
from seasonsim.studies.backtest.result import Backtest, PolicyBacktest, Window
from seasonsim.studies.backtest.sales import USUAL_WARM_UP, note_size, note_stock_outs, sales_of
from seasonsim.studies.backtest.verdict import judge_windows, verdict_of
from seasonsim.studies.backtest.walk_forward import walk_forward
from seasonsim.studies.backtest.windows import WINDOW_FUTURES, play_window
from seasonsim.studies.common.calendar_notes import calendar_assumptions
from seasonsim.studies.common.policies import Policies
from seasonsim.studies.common.product_notes import product_assumptions
from seasonsim.studies.common.stock_notes import stock_assumptions
from seasonsim.studies.common.study import Study, begin
from seasonsim.studies.common.wording import counted, number
from seasonsim.studies.fit.diagnostics import STOCK_OUTS

_IN_DAYS = {"terms.lead_days", "terms.invoice_every", "markets.customer_days", "cash_flows"}
_DATED = {"terms.season_months", "demand.as_of"}


class _Span(Settings):
    warm_up: Whole | None = Field(default=None, ge=FEWEST_FIGURES)
    seasons: Whole | None = Field(default=None, ge=1, le=MAX_SEASONS)
    window: Whole | None = Field(default=None, ge=0, le=MAX_SEASONS)


def backtest_history(
    scenario: Scenario,
    history: History,
    policies: Policies,
    method: Method,
    *,
    warm_up: int | None = None,
    seasons: int | None = None,
    window: int | None = None,
    seed: int | None = None,
    progress: Progress | None = None,
) -> Backtest:
    """Refit on the past before each season, let each policy plan, and play what really sold."""
    with begin(scenario, policies, {"seed": seed, "progress": progress}) as study:
        _leave_out_today(study)
        scenario, (names, history) = study.scenario, sales_of(study, history)
        if is_annual(history._calendar, method):
            opening = schedule_of(study.setup.outlook).dates.date_on(scenario.terms.lead_days)
            history = in_months(
                history, scenario.terms.season_months, scenario.start_date and opening
            )
        note_size(study, units := history.units)
        _set_season_length(study, history._calendar)
        cycle = method.cycle or history._calendar.cycle
        span = _Span(warm_up=warm_up, seasons=seasons, window=window)
        played = _played(study, history, cycle, span)
        note_stock_outs(study, history, played)
        base, past, real = study.setup.outlook, _Past(study, history, method, played), []
        _check_calendar(study, len(played))
        for done, period in enumerate(played):
            study.execution.progress("Refitting", done, len(played))
            is_open, alone = past.refit(done).is_open, past.outlook(done, 1)
            forecast = forecast_for(alone, len(alone.scales))
            real.append(real_season(forecast, base.firm.credit_limit, is_open, units[:, period]))
        in_use = study.setup.in_use.intersection([*CALENDAR, *STOCK, "products"])
        basis = Basis(in_use=in_use, in_full=True)
        if not method.steady:
            # The survival policy is tuned on the first fit, as a user would have done.
            rehearsal = past.outlook(0, min(study.scenario.seasons, len(real)), is_played=False)
            basis = Basis(in_use=basis_of(rehearsal).in_use, rehearsal=rehearsal, in_full=True)
        undated = replace(
            base, forecast=real[0].season.forecast, scales=(1.0,) * len(real), _basis=basis
        )
        outlook = past.on_calendar(undated, 0)
        planners = study.planners(outlook)
        _solve_ahead(study, planners, real)
        walks = [walk_forward(each, partial(past.on_calendar, undated), real) for each in planners]
        periods = [history.periods[period] for period in played]
        results = judge_walks(study, walks, outlook, real, periods)
        length = min(study.scenario.seasons if span.window is None else span.window, len(real))
        tested = [each for each in planners if span.window or isinstance(each.policy, BuiltIn)]
        windows = _windows(study, tested, past, real, periods, length)
        results = [
            _with_windows(each, windows.get(each.name, []), study.target) for each in results
        ]
        if length and (own := [each.name for each in planners if each not in tested]):
            study.notices.append(
                background(
                    "windows_not_tested",
                    f"The cash fan and the reserve were not tested for {listing(own)}, since that "
                    f"calls a policy {WINDOW_FUTURES:,} times a season. Give a window to include "
                    "it.",
                    policies=own,
                )
            )
        _note(study, names, real, results, periods, played.start, method.steady)
        record: dict[str, Any] = study.record() | {"seasons": len(played), "replications": 1}
        return Backtest(
            **record,
            source=history._name,
            warm_up=played.start,
            periods=periods,
            period_length=history._calendar.length,
            opening_cash=outlook.firm.opening_cash,
            distribution=method.distribution,
            growth=method.growth,
            cycle=cycle,
            steady=method.steady,
            window=length if windows else 0,
            verdict=verdict_of(results, length, study.currency, years_in(outlook.terms, len(real))),
            policies=results,
            evidence={
                name: [None if isnan(sold) else sold for sold in row[: played.stop].tolist()]
                for name, row in zip(names, units, strict=True)
            },
        )


def _leave_out_today(study: Study) -> None:
    """Start the firm afresh, on seasons that open where today's do, and with every market there."""
    if dated := dict.fromkeys(x.name for x in study.scenario.markets if x.starts or x.ends):
        rows = [each.replace(starts=None, ends=None) for each in study.scenario.markets]
        study.scenario = study.scenario.replace(markets=rows)
        text = (
            f"The starts and ends of {listing(dated)} are left out: the past is played as it was."
        )
        study.notices.append(decisive("market_dates_left_out", text, markets=[*dated]))
    if not (today := (scenario := study.scenario).today):
        return
    start, flows = (
        today.next_season - timedelta(scenario.terms.lead_days),
        by_day(study.setup.outlook),
    )
    study.scenario = scenario.replace(today=None, stresses=(), start_date=start, cash_flows=flows)
    text = (
        "Today's position is left out, since the backtest starts in the past. The firm opens "
        "with today's cash and stock, and with no open order or balance."
    )
    study.notices.append(decisive("today_left_out", text))


@dataclass
class _Past:
    """What a firm would have known before each of the seasons that are `played`."""

    study: Study
    history: History
    method: Method
    played: range
    _refits: dict[int, Refit] = field(default_factory=dict)

    def opening(self, position: int) -> date | None:
        """Return the day on which a played season opens, if demand is fitted by date."""
        calendar = self.history._calendar
        if not is_annual(calendar, self.method):
            return None
        return date.fromordinal(calendar.edges[self.played[position]])

    def refit(self, position: int) -> Refit:
        """Return the fit to the periods that had closed by the day of a season's order."""
        if position not in self._refits:
            base, history = self.study.setup.outlook, self.history
            known = between(history, 0, self.played[position] - schedule_of(base).lag)
            if opening := self.opening(position):
                known = known_on(history, opening.toordinal() - base.terms.lead_days)
            self._refits[position] = refit(base.forecast, known, history._calendar, self.method)
        return self._refits[position]

    def on_calendar(self, outlook: Outlook, position: int) -> Outlook:
        """Return an outlook with the scenario's days, from a played season's order."""
        setup = self.study.setup
        has_dates = setup.in_use & _DATED or basis_of(setup.outlook).season_dates
        return on_calendar(outlook, setup.outlook, self.opening(position) if has_dates else None)

    def outlook(self, position: int, seasons: int, is_played: bool = True) -> Outlook:
        """Return the outlook of a learning firm for some seasons, with the demand of a refit.

        Without dates, one that `is_played` starts with the seasons before the first delivery.
        """
        scenario, base, calendar = (
            self.study.scenario,
            self.study.setup.outlook,
            self.history._calendar,
        )
        opening, fitted = self.opening(position), self.refit(position)
        unseen = schedule_of(base).lag if is_played and not opening else 0
        kept = {"name", "product", "price", "fixed_cost", "customer_days", *SERVICE}
        rows = zip(sorted_rows(scenario.markets), fitted.settings["markets"], strict=True)
        changes = fitted.settings | {
            "markets": [row.model_dump(include=kept) | demand for row, demand in rows],
            "firm": starting_later(scenario.firm.replace(learning=None), position - unseen),
            "cash_flows": by_day(base),
        }
        if opening:
            length = (
                {"season_months": calendar.months}
                if calendar.months
                else {"season_days": calendar.days}
            )
            changes["terms"] = scenario.terms.replace(**length)
            changes["start_date"] = opening - timedelta(scenario.terms.lead_days)
        refitted = scenario.replace(
            **changes, stresses=(), past_sales=None, seasons=seasons + unseen
        )
        return self.on_calendar(resolve(refitted).outlook, position)


def _check_calendar(study: Study, seasons: int) -> None:
    """Refuse a history that is long enough to take the calendar past its limits."""
    outlook = study.setup.outlook
    try:
        schedule_of(outlook, seasons).check(outlook.forecast.customer_days.tolist(), "start_date")
    except ValueError as error:
        raise InputError(f"over the {counted(seasons, 'season')} to play, {error}") from None


def _windows(
    study: Study,
    planners: Sequence[Planner],
    past: _Past,
    real: Sequence[RealSeason],
    periods: Sequence[str],
    length: int,
) -> dict[str, list[Window]]:
    """Return each policy's windows of `length` seasons. The last ends with the history."""
    windows: dict[str, list[Window]] = {}
    starts = range(len(real) % length, len(real), length) if length and planners else ()
    for done, start in enumerate(starts):
        study.execution.progress("Testing the fan and the reserve", done, len(starts))
        try:
            outlook = past.outlook(start, length)
        except InputError as error:
            study.notices.append(
                decisive(
                    "window_left_out",
                    f"The window from {periods[start]} was left out: {error}.",
                    period=periods[start],
                )
            )
            continue
        seasons = real[start : start + length]
        played = play_window(planners, outlook, seasons, start + 1, periods[start])
        for planner, window in zip(planners, played, strict=True):
            windows.setdefault(planner.name, []).append(window)
    if windows:
        study.notices.append(
            background(
                "window_method",
                f"Each window of {counted(length, 'season')} is fitted to the seasons before it, "
                f"and simulated {WINDOW_FUTURES:,} times. Its firm has free, unlimited credit and "
                "no fatal run of losses, so a policy that watches its headroom plays as it does "
                "when rich. A shorter window gives more of them.",
            )
        )
    return windows


def _with_windows(result: PolicyBacktest, windows: list[Window], target: float) -> PolicyBacktest:
    promise = judge_windows(windows, target)
    return result.model_copy(update={"windows": windows, "long_promise": promise})


def _set_season_length(study: Study, calendar: Calendar) -> None:
    """Make seasons as long as the history's periods, unless the scenario gives their length."""
    terms, firm = study.scenario.terms, study.scenario.firm
    given = terms.season_months or "season_days" in terms.model_fields_set
    if calendar.days and not given:
        terms = terms.replace(season_days=min(calendar.days, MAX_DAYS))
        study.scenario = study.scenario.replace(terms=terms)
    length = counted(
        terms.season_months or terms.season_days, "month" if terms.season_months else "day"
    )
    played = f"Each season is played as {length}"
    days_matter = terms.customer_days or terms.supplier_days or firm.annual_borrow_rate
    days_matter = days_matter or bool(study.setup.in_use & _IN_DAYS)
    if calendar.mean_days is None:
        if days_matter and not given:
            study.notices.append(
                decisive(
                    "season_days_assumed",
                    f"{played}, the default, since the history's periods have no dates. Payments "
                    "and interest depend on that: set "
                    f"{(days := Option('terms.season_days', of='scenario'))}.",
                    remedy=days,
                )
            )
    elif (given or days_matter) and not 0.8 < calendar.mean_days / terms.season_days < 1.25:
        study.notices.append(
            decisive(
                "season_days_differ",
                f"{played}, but the history's periods of {calendar.length} are "
                f"{number(calendar.mean_days)} days apart. {Option('season_length')} adds them up.",
                remedy=Option("season_length"),
            )
        )
    study.notices.append(background("season_days", f"{played}."))


def _played(study: Study, history: History, cycle: int, span: _Span) -> range:
    """Return the positions of the history's periods to play, which follow the warm-up."""
    count, lag = len(history.periods), schedule_of(study.setup.outlook).lag
    start = span.warm_up or lag + max(min(max(cycle, USUAL_WARM_UP), count // 2), FEWEST_FIGURES)
    if start - lag < FEWEST_FIGURES:
        raise InputError(
            f"warm_up: must be at least {FEWEST_FIGURES + lag}, since with terms.lead_days the "
            f"last {counted(lag, 'season')} of it will not have closed by the first order"
        )
    if start >= count:
        raise InputError(
            f"{history._source}: has {counted(count, 'season')}, and a backtest needs more than "
            f"the {start} that it first learns from; give more history or a shorter "
            f"{Option('warm_up')}"
        )
    most = min(MAX_SEASONS, MAX_CORRELATIONS // len(study.setup.outlook.forecast.markets) ** 2)
    wanted = min(span.seasons or count, count - start)
    if wanted > most or wanted < (span.seasons or 0):
        cause = "the limit for these markets" if wanted > most else "all that follow the warm-up"
        study.notices.append(
            decisive(
                "fewer_seasons_played",
                f"Played {counted(min(wanted, most), 'season')}, {cause}; {Option('warm_up')} "
                "moves the start.",
                remedy=Option("warm_up"),
            )
        )
    return range(start, start + min(wanted, most))


def _solve_ahead(study: Study, planners: Sequence[Planner], real: Sequence[RealSeason]) -> None:
    """Have the built-in policies solve each forecast together, so that they share its solver."""
    if "product.carry_over" in study.setup.in_use:
        return  # Each plan then depends on the stock that the season before it leaves.
    cash = study.setup.outlook.firm.opening_cash
    for done, each in enumerate(real):
        study.execution.progress("Planning", done, len(real))
        situation = Situation(done + 1, len(real) - done, each.season.forecast, cash, cash)
        for planner in planners:
            if isinstance(planner.policy, BuiltIn):
                planner.decide(block_of_one(situation))


def _note(
    study: Study,
    names: Sequence[str],
    real: Sequence[RealSeason],
    results: Sequence[PolicyBacktest],
    periods: Sequence[str],
    warm_up: int,
    steady: bool,
) -> None:
    markets = np.array(names)
    if gaps := sum(bool(each.missing.any()) for each in real):
        study.notices.append(
            minor(
                "gaps_filled",
                f"In {counted(gaps, 'season')} a market had no figure, and was taken to do as well "
                f"against its forecast as the others. Where that was over {MOST_MISSING:.0%} of a "
                "plan's demand, the season does not count toward its promise.",
                seasons=gaps,
            )
        )
    if unseen := markets[np.any([each.unseen for each in real], axis=0)].tolist():
        study.notices.append(
            minor(
                "markets_unseen",
                f"{listing(unseen)} could not be served without {FEWEST_FIGURES} past figures.",
                markets=unseen,
            )
        )
    for result in results:
        count = len(result.seasons)
        closed = {season.season for season in result.seasons}
        if unplayed := [name for number, name in enumerate(periods, 1) if number not in closed]:
            study.notices.append(
                decisive(
                    "seasons_unplayed",
                    f"Under {result.name}, even a new firm runs out of cash before the close of "
                    f"{len(unplayed)} of {counted(len(periods), 'season')}: "
                    f"{listing(unplayed, most=6)}. Those do not test its promise, and may be the "
                    "hardest. Give more opening cash.",
                    result.name,
                    periods=unplayed,
                )
            )
        if idle := sum(not season.markets for season in result.seasons):
            study.notices.append(
                decisive(
                    "idle_seasons",
                    f"{result.name} served no market in {idle} of {count} seasons.",
                    result.name,
                    share=idle / count,
                )
            )
        if missed := sum(not season.feasible for season in result.seasons):
            study.notices.append(
                minor(
                    "infeasible_seasons",
                    f"{result.name} could not meet its own limit in {missed} of {count} seasons, "
                    "and played its safest plan.",
                    result.name,
                    share=missed / count,
                )
            )
    if any(result.failures for result in results):
        study.notices.append(
            background(
                "new_firm_after_failure",
                "After a failure a new firm opens with the opening cash, so that later seasons "
                "test the promised risk. Fate, profit and losses are the first firm's.",
            )
        )
    lag = schedule_of(study.setup.outlook).lag
    if study.setup.outlook.cash_flows:
        study.notices.append(
            background(
                "own_day_0",
                "Each firm and each window has its own day 0, and cash flows count from that.",
            )
        )
    if study.setup.demand.as_of:
        text = (
            "The scenario's as_of is left out: each forecast is as of the sales before its order."
        )
        study.notices.append(background("as_of_left_out", text))
    study.notices += [
        *calendar_assumptions(study.setup),
        *stock_assumptions(study.setup),
        *product_assumptions(study.setup),
        background(
            "refitted",
            "Each forecast is fitted to the sales before its order, at first those of "
            f"{counted(warm_up - lag, 'season')} or a little more. The scenario gives prices, "
            "costs, cash and policies; its own demand and stresses go unused.",
        ),
        background(
            "prices_fixed",
            "Prices stay at the scenario's in every season, even if they were fitted to this "
            "history.",
        ),
        background(
            "defaults_set_once",
            "A default critical profit or alpha is set once, from the first forecast.",
        ),
        background(STOCK_OUTS.code, STOCK_OUTS.text),
    ]
    if any(getattr(policy, "kind", "") == "survival" for policy in study.policies.values()):
        study.notices.append(
            background(
                "survival_prepared_once",
                "The survival policy takes each forecast to hold to the end."
                if steady
                else "The survival policy is tuned once, on the first fit.",
            )
        )
    if not all(hasattr(policy, "kind") for policy in study.policies.values()):
        study.notices.append(
            background(
                "past_demand_after_warm_up",
                "A policy's past_demand starts after the warm-up, and has a stand-in for any gap.",
            )
        )
    if (learning := study.scenario.firm.learning) is not None and learning is not True:
        study.notices.append(
            minor(
                "learning_unused",
                "firm.learning is not used: a backtest fits demand afresh before every season.",
            )
        )
