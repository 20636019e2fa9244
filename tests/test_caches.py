"""No cache, and no sharing of work, may outlive a change to any setting.

The settings are found by walking the schema, so one that is added later is covered too.
"""

import copy
import dataclasses
import json
import os
import pickle
import subprocess
import sys
from typing import get_args

import numpy as np
import pytest
from pydantic import BaseModel

import seasonsim
from seasonsim import Forecast, Scenario
from seasonsim.model.fit_record import FitRecord
from seasonsim.model.past_sales import PastSales
from tests.support import COARSE_TUNER, ROOT, forecast_of, scenario, two_products

pytestmark = pytest.mark.usefixtures("no_remedy")

BASE = Scenario(
    seasons=3,
    replications=60,
    markets=[
        {"name": "a", "price": 18, "fixed_cost": 60, "mean": 100, "sd": 25},
        {"name": "b", "price": 15, "fixed_cost": 40, "mean": 80, "sd": 30},
    ],
    product={"unit_cost": 10, "salvage_value": 4, "expedite_cost": 22},
    firm={"opening_cash": 400, "overhead": 600, "credit_limit": 200, "fatal_loss_streak": 2},
    policies=[{"kind": "ra"}, {"kind": "survival"}],
    stresses=[{"name": "s", "start": 2, "noticed_after": 0, "demand": 0.9}],
).model_dump(mode="json")
OTHER_MARKETS = [
    {"mean": 80, "variance": 900},
    {"mean": 80, "sd": 30, "shortage": "lost"},
    {"distribution": "uniform", "low": 40, "high": 120},
    {"distribution": "all_or_nothing", "size": 90, "probability": 0.8},
    {"distribution": "discrete", "values": [40, 100], "probabilities": [0.5, 0.5]},
]
OTHER_POLICIES = [
    {"kind": "ra", "method": "paper"},
    {"kind": "fixed", "markets": ["a"], "quantity": 100},
    {"kind": "usual"},
    {"kind": "cvar"},
]
CASH_FLOWS = [
    {"name": "loan", "amount": -90, "day": 30, "every": 60, "times": 3},
    {"name": "van", "amount": -200, "date": "2027-07-01"},
]
SEVERAL = BASE | {
    "product": None,
    "products": [BASE["product"] | {"name": name} for name in "ab"],
    "markets": [market | {"product": name} for market in BASE["markets"] for name in "ab"][1:],
    "policies": [{"kind": "snp"}, {"kind": "fixed", "markets": ["b"], "quantities": {"a": 50}}],
}
SEVERAL["markets"].insert(0, BASE["markets"][0] | {"name": "c", "product": "a"})
TODAY = {
    "next_season": "2027-02-20",
    "orders": [{"product": "a", "units": 60, "arrives": "2027-01-10", "owed": 200}],
    "balances": [{"amount": 150, "due": "2027-01-20"}],
}
BASES = [
    BASE,
    *(
        BASE
        | {"policies": [{"kind": "snp"}]}
        | {"markets": [{"name": "a", "price": 18} | demand, BASE["markets"][1]]}
        for demand in OTHER_MARKETS
    ),
    *(BASE | {"policies": [policy]} for policy in OTHER_POLICIES),
    *(BASE | {"start_date": "2027-01-01", "cash_flows": [flow]} for flow in CASH_FLOWS),
    SEVERAL,
    BASE | {"start_date": "2027-01-01", "terms": {"season_months": 3}},
    SEVERAL | {"start_date": "2027-01-01", "today": TODAY},
    BASE | {"policies": [OTHER_POLICIES[1] | {"then": "snp"}]},
]
# Tried in turn where a setting's own value suggests no valid change.
VALUES = [0.3, 2, 1, False, "usual", "paper", "gamma", ["a"], ["a", "b"], [0.25, 0.75]]
VALUES += ["delivery", "2027-02-03", "lost", True, "b", {"b": 70}]
# `kind` picks a class, `combine` only names stresses, and the rest only hold settings.
NOT_SETTINGS = {
    ("policies", "kind"),
    ("stresses", "combine"),
    ("cash_flows",),
    ("products",),
    ("product",),
    ("today",),
    ("today", "orders"),
    ("today", "balances"),
}
# One of several products cannot be renamed without its rows.
NOT_SETTINGS.add(("products", "name"))
# Past sales are only shown, and the record of a fit only guides the next one.
NOT_SETTINGS |= {("fit",), *(("fit", key) for key in FitRecord.model_fields)}
NOT_SETTINGS |= {("past_sales",), *(("past_sales", key) for key in PastSales.model_fields)}


def settings_of(model, path=()):
    """Yield the path of every setting, going into each table and each entry of a list."""
    for name, value in model:
        if isinstance(value, BaseModel):
            yield from settings_of(value, (*path, name))
        elif isinstance(value, tuple) and value and isinstance(value[0], BaseModel):
            for position, entry in enumerate(value):
                yield from settings_of(entry, (*path, name, position))
        else:
            yield (*path, name)


def changed(base, path):
    """Return a valid scenario that differs in one setting, if there is one."""
    document = copy.deepcopy(base)
    holder = document
    for step in path[:-1]:
        holder = holder[step]
    old = holder[path[-1]]
    nearby = []
    if isinstance(old, int | float | list) and old and not isinstance(old, bool):
        nearby = [old // 3] if isinstance(old, int) else []
        if not isinstance(old, list) or not isinstance(old[0], str):
            nearby += [np.multiply(old, 0.8).tolist()]
    for value in [*nearby, *VALUES]:
        holder[path[-1]] = value
        try:
            if value != old and Scenario(**document):
                return document
        except seasonsim.InputError:
            continue
    return None


def changes():
    found, every = {}, set()
    for base in (Scenario(**each).model_dump(mode="json") for each in BASES):
        for path in settings_of(Scenario(**base)):
            name = tuple(step for step in path if isinstance(step, str))
            every.add(name)
            if name not in {*found, *NOT_SETTINGS} and (document := changed(base, path)):
                found[name] = base, document
    return found, every


CHANGES, EVERY_SETTING = changes()


def outcome(document):
    result = seasonsim.stress(Scenario(**document), breaking_points=False, workers=1)
    return result.to_dict()


# A coarser search meets the same caches in a fraction of the time. With no typical doubt, the
# learning firm that `stress` also runs needs no samples.
COARSE = COARSE_TUNER | {
    "seasonsim.solvers.survival.candidates._MOST_CANDIDATES": 12,
    "seasonsim.solvers.survival.candidates._TARGET_QUANTILES": np.array([0.05, 0.5]),
    "seasonsim.solvers.survival.programme._WORK": 2**13,
    "seasonsim.studies.stress.study.TYPICAL_DOUBT": seasonsim.Doubt(),
}
# Each scenario runs in a child of a process that has imported seasonsim and solved nothing.
FRESH = """
import json, os, pickle, sys, warnings
import scipy.stats, seasonsim
from unittest.mock import patch
for name, value in pickle.loads(bytes.fromhex(sys.argv[1])).items():
    patch(name, value).start()
warnings.simplefilter("ignore")
stress, Scenario = seasonsim.stress, seasonsim.Scenario
for line in sys.stdin:
    if not os.fork():
        result = stress(Scenario(**json.loads(line)), breaking_points=False, workers=1)
        print(json.dumps(result.to_dict()), flush=True)
        os._exit(0)
    if os.wait()[1]:
        sys.exit(1)
"""


@pytest.fixture(scope="module")
def fresh():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        [sys.executable, "-c", FRESH, pickle.dumps(COARSE).hex()], cwd=ROOT, **pipes
    ) as process:

        def run(document):
            print(json.dumps(document), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        yield run


def test_every_setting_in_the_schema_is_changed():
    def classes_in(annotation):
        if isinstance(annotation, type) and issubclass(annotation, BaseModel):
            yield annotation
            yield from (each for sub in annotation.__subclasses__() for each in classes_in(sub))
        yield from (each for part in get_args(annotation) for each in classes_in(part))

    declared = {
        (section, name)
        for section, field in Scenario.model_fields.items()
        for kind in classes_in(field.annotation)
        if kind.__module__.startswith("seasonsim.")
        for name in kind.model_fields
    }
    assert declared | EVERY_SETTING == {*CHANGES, *NOT_SETTINGS}


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.parametrize("setting", CHANGES, ids=".".join)
def test_a_setting_changed_in_a_warm_process_gives_what_a_fresh_one_does(
    setting, fresh, monkeypatch
):
    for name, value in COARSE.items():
        monkeypatch.setattr(name, value)
    base, document = CHANGES[setting]
    outcome(base)
    assert outcome(document) == fresh(document)


SWEPT = [
    name
    for name in CHANGES
    if name[0] not in ("markets", "products", "policies", "stresses", "cash_flows")
    and name[1:2] not in (("orders",), ("balances",))
]


@pytest.mark.slow
@pytest.mark.parametrize("setting", [name for name in SWEPT if len(name) == 2], ids=".".join)
def test_two_values_of_a_setting_run_side_by_side_as_they_do_alone(setting):
    section, name = setting
    documents = [each | {"policies": [{"kind": "snp"}]} for each in CHANGES[setting]]
    values = [each[section][name] for each in documents]
    if not all(isinstance(value, int | float) for value in values):
        with pytest.raises(seasonsim.InputError):
            seasonsim.sweep(Scenario(**documents[0]), vary={f"{section}.{name}": values})
        return
    together = seasonsim.sweep(Scenario(**documents[0]), vary={f"{section}.{name}": values})
    for cell, document in zip(together.cells, documents, strict=True):
        alone = seasonsim.compare(Scenario(**document)).policies[0]
        assert cell.policies[0].total_profit == alone.total_profit
        assert cell.policies[0].closing_cash == alone.closing_cash


@pytest.mark.parametrize("field", [each.name for each in dataclasses.fields(Forecast)])
def test_a_forecasts_key_changes_with_each_of_its_fields(field):
    service = {"must_serve": True, "shortage": "lost", "shortage_penalty": 1}
    other = scenario(
        markets=[{"name": name, "price": 9, "mean": 5, "sd": 1} | service for name in "abc"],
        product={"unit_cost": 2, "salvage_value": 1, "expedite_cost": 3},
        firm={"overhead": 1},
        terms={"customer_days": 5},
        demand={"pattern": [2]},
    )
    upset = {"delivery_delay": 1, "supply_cap": 1, "_stock": (1, 0)}
    upset["assortment"] = forecast_of(two_products()).assortment
    other = dataclasses.replace(forecast_of(other), _allows_closed_form=False, **upset)
    plain = forecast_of(scenario())
    assert dataclasses.replace(plain).key == forecast_of(scenario()).key
    assert dataclasses.replace(plain, **{field: getattr(other, field)}).key != plain.key


@pytest.mark.parametrize("setting", CHANGES, ids=".".join)
def test_with_any_setting_a_survivors_cash_and_stock_end_at_its_net_worth(setting):
    # They differ if a cash flow is neither part of profit nor charged to a measure.
    document = CHANGES[setting][1]
    rich = Scenario(**document | {"firm": document["firm"] | {"opening_cash": 1e5}})
    market = rich.markets[0].name
    product = rich.product or rich.products[0]
    policy = seasonsim.Fixed(markets=[market], quantities={product.name or "product": 50})
    trace = seasonsim.trace(rich.replace(firm=rich.firm.replace(fatal_loss_streak=None)), [policy])
    last = trace["fixed"].events[-1]
    stock = trace["fixed"].seasons[-1].closing_stock * product.unit_cost
    assert last.cash + stock == pytest.approx(last.net_worth, abs=1e-6)
