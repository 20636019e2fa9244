"""What would each policy do now?"""

from collections.abc import Mapping, Sequence

from seasonsim.model.arrays import Floats
from seasonsim.model.fast_paths import STOCK, TIMING
from seasonsim.model.notices import (
    background,
    decisive,
)
from seasonsim.model.options import Option
from seasonsim.model.outlook import opening_stocks
from seasonsim.model.scenario import Scenario
from seasonsim.model.situation import Situation, holdings_of
from seasonsim.simulation.options import Progress
from seasonsim.studies.common.policies import Policies
from seasonsim.studies.common.study import Study, begin
from seasonsim.studies.common.wording import number
from seasonsim.studies.plan.chart_data import plan_chart_data
from seasonsim.studies.plan.notes import note_plans
from seasonsim.studies.plan.payment import chances_of_paying
from seasonsim.studies.plan.playbooks import note_playbooks, playbooks
from seasonsim.studies.plan.result import PlanResult, PlanSummary
from seasonsim.studies.plan.scoring import score_plan
from seasonsim.studies.plan.state import (
    NOT_GIVEN,
    orders_given,
    outlook_from,
    situations_of,
    state_given,
    stock_given,
)


def plan(
    scenario: Scenario,
    policies: Policies = None,
    *,
    season: int = 1,
    cash: float | None = None,
    loss_streak: int = NOT_GIVEN,
    stock: float | Mapping[str, float] | None = None,
    on_order: Sequence[float] | Mapping[str, Sequence[float]] | None = None,
    seasons: int | None = None,
    seed: int | None = None,
    progress: Progress | None = None,
) -> PlanResult:
    """Return each policy's markets and order for one season, with its expected profit and risk.

    Plans are scored on the forecast, with no stress. The firm is also played to each order's last
    payment, with a warning if it gets there less often than its `survival_target`. The firm
    owes and is owed only what the scenario's `today` and any `on_order` say, and your own policy is
    told of no past. A plan for a later day is that of a firm whose demand has been as expected.

    In season 1 of a scenario with `today`, any `cash`, `stock` and `loss_streak` replace today's.

    Parameters
    ----------
    scenario, policies
        As for `compare`.
    season : int, default 1
        The season to plan for, from 1 to the last.
    cash : float, optional
        The money in hand on the day of that season's order, after that day's other payments. By
        default the opening cash and, in season 1, the cash flows of day 0. It may be negative,
        down to the credit limit.
    loss_streak : int, default 0
        The losses in a row so far; fewer than the firm's `fatal_loss_streak`. In season 1 of a
        scenario with `today`, the default is today's.
    stock : float or dict, optional
        The units kept at the last close; by default the opening stock in season 1, and otherwise
        none. With several products, give it by name, for those whose stock is not that.
    on_order : sequence of float or dict, optional
        With a lead time, the units ordered for each earlier season that has not closed, oldest
        first. Each such season is played whole, in the markets that the policy would have chosen.
        Without them, `stock` is what the season planned will open with. With several products, give
        such a list by name, for those that have any on order.
    seasons, seed, progress
        As for `compare`.

    Returns
    -------
    PlanResult
        ``result["name"]`` is one of its `policies`, with `markets`, `quantity` (units),
        `expected_profit` (money, after overhead), `risk` (the chance of a profit below
        `critical_profit`), `feasible` and `proven_optimal`. `quantities` has the units by product,
        and `order` the purchase order: whole units or packs, their cost and deposit, and the dates.
        `chance_of_paying` has, by policy, the chance of lasting until the season's last payment.
        `playbooks` has what each `Survival` policy would do at other cash and streaks. See
        `compare` for what every result has.

    Raises
    ------
    InputError
        If an argument is out of bounds, or the firm has already failed at this cash or streak.
    PolicyError
        If a policy raises an exception or returns a plan that cannot be played.

    Warns
    -----
    SeasonsimWarning
        For each entry of the result's `warnings`.

    Examples
    --------
    A certain demand of 100 units at a margin of 6, less the overhead:

    >>> import seasonsim
    >>> scenario = seasonsim.Scenario(
    ...     markets=[{"name": "shop", "price": 16, "mean": 100, "sd": 0}],
    ...     product={"unit_cost": 10, "salvage_value": 4, "expedite_cost": 22},
    ...     firm={"opening_cash": 500, "overhead": 450},
    ... )
    >>> best = seasonsim.plan(scenario, ["snp"])["snp"]
    >>> best.markets, round(best.quantity), round(best.expected_profit)
    (['shop'], 100, 150)
    """
    options = {"seasons": seasons, "seed": seed, "progress": progress}
    with begin(scenario, policies, options) as study:
        state = state_given(study.setup, season, cash, loss_streak)
        units = stock_given(stock, study.setup.outlook, state.season)
        orders = orders_given(on_order, study.setup.outlook, state.season)
        _open_with(study, units, state.season)
        if today := study.scenario.today if state.season == 1 else None:
            firm = study.scenario.firm
            study.scenario = study.scenario.replace(
                firm=firm if cash is None else firm.replace(opening_cash=state.cash),
                today=today.replace(loss_streak=state.loss_streak),
            )
        outlook, listed = outlook_from(study.setup.outlook, state), study.setup.listed
        planners = study.planners(outlook)
        shared, situations = situations_of(planners, outlook, state, units, orders)
        scored = [
            score_plan(*each, outlook, listed) for each in zip(planners, situations, strict=True)
        ]
        tables = playbooks(planners, situations, listed)
        summaries = [each.summary for each in scored]
        chances = chances_of_paying(study, outlook, situations, summaries, planners)
        note_plans(study, summaries, from_day_0=bool(today), season=state.season, yearly=False)
        note_playbooks(study, tables)
        if state.season > 1:
            _note_later_season(study, shared, summaries)
        held = holdings_of(shared)
        return PlanResult(
            **study.record(),
            season=shared.season,
            cash=shared.cash,
            loss_streak=shared.loss_streak,
            stock=shared.stock,
            on_order=list(shared.on_order),
            stock_by_product=listed.by_product(held.stock.tolist()),
            on_order_by_product=listed.by_product(held.on_order.tolist()),
            policies=summaries,
            chance_of_paying=chances,
            playbooks=tables,
            evidence=[plan_chart_data(each, outlook.seed, listed) for each in scored],
        )


def _open_with(study: Study, stock: Floats, season: int) -> None:
    """Make some stock the scenario's opening stock, if policies would otherwise miss it.

    They prepare from the opening stock, and allow for stock only if there may be any.
    """
    scenario, setup = study.scenario, study.setup
    if (stock == opening_stocks(setup.outlook)).all() or (
        season > 1 and setup.in_use & STOCK.keys()
    ):
        return
    if scenario.product:
        study.scenario = scenario.replace(product=scenario.product.replace(opening_stock=stock[0]))
        return
    each = zip(scenario.products, setup.listed.by_product(stock).values(), strict=True)
    study.scenario = scenario.replace(
        products=[p.replace(opening_stock=units) for p, units in each]
    )


def _note_later_season(study: Study, situation: Situation, plans: Sequence[PlanSummary]) -> None:
    setup, season = study.setup, situation.season
    if any(each.kind == "custom" for each in plans):
        study.notices.append(
            decisive(
                "told_of_no_past",
                "Your own policies were told of no past profits, demand or orders.",
            )
        )
    if setup.dynamics.learns:
        study.notices.append(
            background(
                "past_as_forecast",
                f"Demand before season {season} is taken to have been just as forecast. To plan "
                "from real sales, fit them again and plan season 1.",
            )
        )
    if setup.in_use & TIMING:
        study.notices.append(
            background(
                "nothing_outstanding",
                "The firm is taken to owe nothing and to be owed nothing on the seasons that have "
                "closed. To plan with what is owed, give it under [today] and plan season 1.",
            )
        )
    if "product.carry_over" in setup.in_use and not situation.on_order:
        advice = f" If earlier seasons are still open, give their orders with {Option('on_order')}."
        study.notices.append(
            background(
                "opening_stock",
                f"Season {season} is taken to open with {number(situation.stock)} units in stock, "
                f"which {Option('stock')} sets.{advice if setup.outlook.terms.lead_days else ''}",
                remedy=Option("stock"),
                units=situation.stock,
            )
        )
