"""What a comparison advises, for firms whose fate can be worked out by hand."""

import pytest

import seasonsim
from seasonsim.model.records import Estimate
from seasonsim.reporting.html import render
from seasonsim.reporting.toolkit.cells import survival_cell
from seasonsim.studies.compare import remedy
from tests import support
from tests.support import scenario


def shop(terms=(), policies=("snp",), full=False, **firm):
    """Compare policies in a firm that earns 600 before overhead, in each of four years."""
    return seasonsim.compare(support.shop(terms, **firm), list(policies), full=full)


def test_the_gain_a_year_is_over_a_fixed_plan_or_else_the_usual_one():
    # Each unit too many loses 6.
    gain = shop(policies=["snp", "usual"]).gain
    assert (gain.over, gain.profit_a_year.estimate) == ("usual", pytest.approx(60))
    gain = shop(policies=["snp", "usual", seasonsim.Fixed(markets=["shop"], quantity=150)]).gain
    assert (gain.over, gain.profit_a_year.estimate) == ("fixed", pytest.approx(300))
    assert shop().gain is None


def test_a_firm_that_lasts_by_losing_money_is_told_so_first_and_what_would_mend_it():
    result = shop(overhead=710, fatal_loss_streak=None)
    assert result.verdict.sentences[0].startswith("The firm loses money")
    assert result.remedy.profit_a_year.estimate == pytest.approx(-110)
    # 7% of sales of 1,600, or 16% of overhead, is the first whole percentage over 110.
    assert {each.name: each.share for each in result.remedy.mends} == {
        "price": 0.07,
        "overhead": 0.16,
    }


def test_the_better_of_two_losses_is_not_said_to_earn():
    result = shop(policies=["snp", "usual"], overhead=610, fatal_loss_streak=None)
    assert "the snp policy loses 60 a year less" in result.verdict.findings["gain"]


def test_a_firm_whose_interest_exceeds_its_profit_is_not_shown_green():
    # It makes 10 a year, and pays half of an overdraft of over 1,000 for most of each.
    borrowing = {"opening_cash": 0, "credit_limit": 20_000, "annual_borrow_rate": 0.5}
    result = shop({"customer_days": 300}, overhead=590, fatal_loss_streak=None, **borrowing)
    assert result["snp"].survival.estimate == 1
    assert result.verdict.sentences[0].startswith("The firm loses money")
    assert "makes 10 a year, but pays" in result.verdict.findings["figures"]
    assert '<header class="poor">' in render(result)["brief.html"]


def test_among_very_many_markets_it_says_that_no_price_was_tried():
    markets = [{"name": f"m{n}", "price": 11, "mean": 1, "sd": 0} for n in range(101)]
    firm = {"opening_cash": 5000, "overhead": 200}
    result = seasonsim.compare(scenario(markets=markets, firm=firm, seasons=2), ["snp"])
    assert result.remedy.mends is None
    assert "prices and overhead were not tried" in result.verdict.text


def test_a_firm_that_dies_of_timing_is_told_when_and_what_cash_it_needs():
    result = shop({"customer_days": 30}, ["snp", "rm"], overhead=100)
    verdict = result.verdict
    assert "closest" not in verdict.text
    assert "timing" in verdict.findings["cause"]
    assert "by season 1" in verdict.findings["cause"]
    # The goods and the overhead are paid for 30 days before the sales are.
    assert result.remedy.opening_cash.estimate == pytest.approx(1100, rel=1e-3)
    assert result.remedy.profit_a_year.estimate == pytest.approx(500)


def test_a_firm_that_fails_before_its_first_close_is_not_said_to_break_even():
    result = shop({"customer_days": 300, "invoice_every": 30}, overhead=1200, opening_cash=10)
    assert "would lose 600 a year, if it were kept going" in result.verdict.findings["figures"]


def test_a_remedy_is_found_although_the_largest_change_is_not_enough(monkeypatch):
    real = remedy.bettered
    # Past a half, the change is made to do nothing.
    monkeypatch.setattr(remedy, "bettered", lambda *given: given[2] <= 0.5 and real(*given))
    mends = shop(overhead=1000, fatal_loss_streak=None).remedy.mends
    # 26% of sales of 1,600, or 41% of overhead, is the first whole percentage over 400.
    assert {each.name: each.share for each in mends} == {"price": 0.26, "overhead": 0.41}


def test_failure_does_not_cut_a_loss_short():
    findings = shop(overhead=1000, fatal_loss_streak=2).verdict.findings
    assert "would lose 400 a year" in findings["figures"]
    assert "loses 400 a year" in findings["remedy"]


BREAK_EVEN = seasonsim.Scenario(
    seasons=12,
    replications=2000,
    product={"unit_cost": 10, "salvage_value": 2},
    firm={"opening_cash": 40000, "overhead": 3500, "fatal_loss_streak": 2},
    markets=[{"name": "shop", "price": 16, "mean": 1000, "sd": 250, "shortage": "lost"}],
)


def entered(case, found):
    """Return how the policy of a remedy fares, once it is among a scenario's."""
    policy = seasonsim.Survival(target=found.aim) if found.aim else found.policy
    return seasonsim.sweep(case, [policy], vary={"seasons": [case.seasons]}).cells[0].policies[0]


@pytest.mark.slow
@pytest.mark.parametrize(("policies", "overhead"), [(["snp"], 3500), (["snp", "survival"], 3100)])
def test_a_firm_that_needs_only_another_policy_is_asked_for_nothing(policies, overhead):
    # At the lower overhead, a survival policy with no target lasts by losing money.
    case = BREAK_EVEN.replace(firm=BREAK_EVEN.firm.replace(overhead=overhead))
    result = seasonsim.compare(case, policies)
    found = result.remedy
    assert (found.needs_nothing, found.opening_cash, found.mends) == (True, None, [])
    assert "with no more cash" in result.verdict.sentences[0]
    outcome = entered(case, found)
    assert outcome.survival == found.ceiling
    assert outcome.survival.estimate >= 0.95
    assert outcome.funded_profit.low > 0


@pytest.mark.slow
def test_the_survival_policys_order_lasts_as_it_is_printed():
    order = seasonsim.plan(BREAK_EVEN, ["survival"])["survival"].order.lines[0].units
    policies = [seasonsim.Survival(), seasonsim.Fixed(markets=["shop"], quantity=order)]
    own, printed = seasonsim.sweep(BREAK_EVEN, policies, vary={"seasons": [12]}).cells[0].policies
    assert printed.survival.high > own.survival.low


def test_the_cash_asked_for_is_the_least_that_any_policy_needs():
    case = scenario(firm={"opening_cash": 0, "overhead": 900, "fatal_loss_streak": None}, seasons=4)
    found = seasonsim.compare(case, ["snp"]).remedy
    policies = ["snp", seasonsim.Survival(target=0.96)]
    richest, safest = (each.opening_cash for each in seasonsim.reserve(case, policies).policies)
    assert found.opening_cash.estimate <= safest.estimate < richest.low
    richer = case.replace(firm=case.firm.replace(opening_cash=found.opening_cash.estimate))
    assert entered(richer, found).survival.estimate >= 0.95
    assert (found.richer.policy, found.richer.opening_cash) == ("snp", richest)


@pytest.mark.slow
def test_a_cut_is_the_least_that_the_survival_policy_needs():
    case = scenario(firm={"overhead": 1100}, seasons=4)
    (cut,) = [
        each for each in seasonsim.compare(case, ["snp"]).remedy.mends if each.name == "overhead"
    ]
    firms = (case.firm.replace(overhead=1100 * (1 - cut.share + more)) for more in (0, 0.01))
    enough, less = (entered(case.replace(firm=firm), cut) for firm in firms)
    assert cut.aim
    assert enough.survival.estimate >= 0.95 > less.survival.estimate


def test_a_near_miss_has_its_cause_and_a_default_season_has_its_length():
    result = seasonsim.compare(scenario(replications=300, seasons=4), ["snp"], survival=1)
    assert 0.75 < result["snp"].survival.estimate < 1
    assert "What kills the firm" in result.verdict.text
    assert "take a season to last 90 days" in render(result)["brief.html"]


def test_a_sound_firm_gets_no_remedy_but_is_told_what_failure_is():
    result = shop(credit_limit=70, fatal_loss_streak=3)
    assert result.remedy is None
    assert (
        result.verdict.findings["failure"]
        == "Failure is an overdraft beyond 70 or 3 losses in a row."
    )


@pytest.mark.slow
def test_a_lever_does_what_changing_the_scenario_does():
    base = scenario(replications=300, seasons=4)
    levers = seasonsim.compare(base, ["snp"], full=True).levers
    swings = [each.better.survival.estimate - each.worse.survival.estimate for each in levers]
    assert swings == sorted(swings, reverse=True)
    by_name = {each.name: each for each in levers}
    assert set(by_name) == {"price", "overhead", "opening_cash"}
    dearer = base.replace(firm=base.firm.replace(overhead=1.1 * base.firm.overhead))
    assert by_name["overhead"].worse.survival == seasonsim.compare(dearer, ["snp"])["snp"].survival
    assert by_name["overhead"].worse.survival_change.estimate < 0


def test_the_nearest_breaking_point_is_the_smallest_for_its_kind():
    result = shop(full=True, overhead=580, opening_cash=0, fatal_loss_streak=1)
    # A profit of 20 goes with 1.7 units unsold, at 12 each. The usual fall in demand is 20%.
    assert "fall in demand, 1.7%" in result.verdict.findings["breaking_point"]
    assert result.reserve["snp"].profit_a_year.estimate == pytest.approx(20)


def test_a_share_that_is_flagged_is_written_below_the_target():
    cell = survival_cell(Estimate(estimate=0.9496, low=0.945, high=0.954), 0.95)
    assert (cell.text, cell.short) == ("94.96%", True)
