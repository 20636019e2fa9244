"""A setting that no fast path lists must turn them all off."""

import pytest

import seasonsim
from seasonsim.model import fast_paths
from seasonsim.model.fast_paths import VARYING_OVERHEAD
from seasonsim.model.forecast import Forecast
from seasonsim.model.scenario import resolve
from seasonsim.model.settings.sections import SECTIONS
from seasonsim.policies.one_season import SeasonPolicy
from tests.support import PRODUCT, assert_near, paying_late, scenario

FAST_PATHS = [each for each in vars(fast_paths).values() if isinstance(each, fast_paths.FastPath)]


class FutureTerms(seasonsim.Terms):
    """Stands for a later version of the product's own class."""

    __module__ = "seasonsim"
    forgotten: float = 0


def test_a_fast_path_lists_only_settings_that_exist():
    groups = SECTIONS | {"markets": seasonsim.Market}
    keys = {f"{group}.{key}" for group, kind in groups.items() for key in kind.model_fields}
    for fast_path in FAST_PATHS:
        derived = {VARYING_OVERHEAD, fast_paths.DATED_COUNTS}
        assert fast_path.supported <= {*keys, *seasonsim.Scenario.model_fields, *derived}


@pytest.mark.parametrize("value", [0, 1])
def test_only_a_setting_off_its_default_counts(value):
    in_use = resolve(scenario(terms=FutureTerms(forgotten=value))).in_use
    assert {each.applies(in_use) for each in FAST_PATHS} == {not value}


def test_an_unlisted_setting_takes_the_long_way_to_the_same_plan():
    policies = ["snp", "survival"]
    quick = seasonsim.compare(scenario(seasons=2), policies)
    long = seasonsim.compare(scenario(seasons=2, terms=FutureTerms(forgotten=1)), policies)
    assert all(each.computed_survival for each in quick.policies)
    assert not any(each.computed_survival for each in long.policies)
    assert (quick.plans[1].tuned, long.plans[1].tuned) == (False, True)
    assert any(
        each.startswith("No formula allows for terms.forgotten") for each in long.assumptions
    )
    exact, sampled = quick.plans[0], long.plans[0]
    assert (exact.proven_optimal, sampled.proven_optimal) == (True, False)
    interval = sampled.expected_profit_interval
    assert_near(interval.estimate, exact.expected_profit, (interval.high - interval.low) / 3.92)


def test_an_unlisted_setting_makes_the_reserve_assume_nothing():
    terms = dict(paying_late().terms) | {"deposit": 0}
    plain, doubtful = (
        seasonsim.reserve(paying_late(terms=FutureTerms(**terms, forgotten=value)))["fixed"]
        for value in (0, 1)
    )
    assert plain.opening_cash.estimate == doubtful.opening_cash.estimate == 700
    # Ten futures cannot bound a reserve, unless they are known to be all the same.
    assert (plain.opening_cash.high, doubtful.opening_cash.high) == (700, None)
    assert doubtful.curve[-1].opening_cash > 100 * plain.curve[-1].opening_cash


@pytest.mark.parametrize(
    ("changes", "obstacles"),
    [
        ({"terms": {"supplier_days": 9, "deposit": 1}}, []),
        ({"firm": {"annual_borrow_rate": 0.1}}, []),
        ({"terms": {"supplier_days": 9, "customer_days": 9}}, ["payment delays"]),
        ({"firm": {"annual_borrow_rate": 0.1, "credit_limit": 9}}, ["interest"]),
        ({"demand": {"persistence": 0.5}}, ["persistence between seasons"]),
    ],
)
def test_what_keeps_the_recursion_off_is_named(changes, obstacles):
    assert fast_paths.RECURSION.obstacles(resolve(scenario(**changes)).in_use) == obstacles


def test_a_field_of_a_users_subclass_is_no_setting():
    class Labelled(seasonsim.Terms):
        label: str

    assert resolve(scenario(terms=Labelled(label="net 0"))).in_use == resolve(scenario()).in_use


def test_a_built_in_policy_must_ask_for_computed_survival(monkeypatch):
    assert seasonsim.compare(scenario(), ["snp"])["snp"].computed_survival
    monkeypatch.delattr(SeasonPolicy, "heeds_only_cap")
    assert not seasonsim.compare(scenario(), ["snp"])["snp"].computed_survival


def test_a_stress_keeps_a_setting_that_it_does_not_know():
    class Boxed(seasonsim.Product):
        box: int = 1

    setup = resolve(scenario(product=Boxed(**PRODUCT, box=12)))
    assert setup.timeline(seasonsim.Stress(name="s", price=0.9)).seasons[0].world.product.box == 12


def test_the_world_is_not_a_forecast():
    season = resolve(scenario()).timeline().seasons[0]
    assert not isinstance(season.world, Forecast)
