"""Results of every kind, ordinary and extreme, each worked out once."""

import warnings
from functools import cache

import seasonsim
from seasonsim import RA, RM, SNP, Fixed, Survival
from seasonsim.reporting.html import render
from tests.support import (
    THREE_MARKETS,
    coin_flips,
    many_products,
    paying_late,
    random_markets,
    scenario,
    two_products,
)

HOSTILE = [
    '<script>alert("x")</script>',
    r"$x^2$ and $\frac{1$",
    "[bold red]x[/] :smile:",
    "=SUM(A1:A9)",
    "東京・大阪 شمال",
    "_" + "W" * 70,
    "bell\x07 escape\x1b[2J",
    "a, 'b'\xa0and {{ c }}",
]
QUICK = {"replications": 300, "workers": 1}


def hostile_scenario():
    markets = [each | {"name": name} for each, name in zip(THREE_MARKETS, HOSTILE, strict=False)]
    policies = [SNP(), RA(), RM(), Survival(), RA(alpha=0), Fixed(markets=[], quantity=0)]
    policies += [Fixed(markets=HOSTILE[:count], quantity=150) for count in (1, 2)]
    return scenario(
        name=HOSTILE[0] + HOSTILE[5],
        currency="$_$",
        seasons=3,
        markets=markets,
        policies=[each.replace(name=name) for each, name in zip(policies, HOSTILE, strict=True)],
        stresses=[{"name": name, "demand": 0.9} for name in HOSTILE[:2]],
    )


def hostile_products():
    case, names = (
        many_products(30),
        dict(zip((f"product {n}" for n in range(8)), HOSTILE, strict=True)),
    )
    return case.replace(
        products=[
            each.replace(name=names.get(each.name, each.name), pack_size=6)
            for each in case.products
        ],
        markets=[row.replace(product=names.get(row.product, row.product)) for row in case.markets],
        policies=[SNP(), Fixed(markets=["shop"], quantities=dict.fromkeys(HOSTILE, 60))],
        stresses=[{"name": "dear", "products": HOSTILE, "unit_cost": 1.1}],
        seasons=2,
    )


def steady(situation):
    return seasonsim.Plan(markets=["north"], quantity=100)


def sweep(vary, policies=None):
    return seasonsim.sweep(scenario(seasons=3), policies, vary=vary, **QUICK)


STUDIES = {
    "full": lambda: seasonsim.compare(
        scenario(currency="€", seasons=4), ["snp", "rm"], survival=0.6, full=True, **QUICK
    ),
    "hostile": lambda: seasonsim.compare(hostile_scenario(), **QUICK),
    "hostile stress": lambda: seasonsim.stress(hostile_scenario(), breaking_points=False, **QUICK),
    "many markets": lambda: seasonsim.compare(random_markets(300, 1), ["snp"], **QUICK),
    "products": lambda: seasonsim.compare(hostile_products(), **QUICK),
    "products plan": lambda: seasonsim.plan(two_products(), season=2, stock={"hats": 30}),
    "products trace": lambda: seasonsim.trace(two_products(), ["snp"]),
    "all survive": lambda: seasonsim.compare(paying_late(), replications=1),
    "none survive": lambda: seasonsim.compare(paying_late(999)),
    "idle": lambda: seasonsim.compare(
        scenario(seasons=1, firm={"overhead": 0}), [Fixed(markets=[], quantity=0)], **QUICK
    ),
    "long": lambda: seasonsim.compare(coin_flips(200, opening_cash=3, credit_limit=2), **QUICK),
    "custom": lambda: seasonsim.compare(scenario(seasons=2), ["snp", steady], **QUICK),
    "plan": lambda: seasonsim.plan(
        scenario(seasons=3), ["ra", "survival"], season=2, cash=120.5, loss_streak=1
    ),
    "trace": lambda: seasonsim.trace(paying_late(999)),
    "reserve": lambda: seasonsim.reserve(paying_late(), replications=200),
    "line": lambda: seasonsim.reserve(paying_late(), size="credit", replications=200),
    "what if": lambda: seasonsim.what_if(
        hostile_scenario(),
        changes={HOSTILE[0]: {"price": "-3%"}, "no": {}},
        break_even="overhead",
        **QUICK,
    ),
    "changes": lambda: sweep({"price": ["-5%", "+5%"]}, ["snp"]),
    "sweep": lambda: sweep({"overhead": [400, 700, 1000]}),
    "one cell": lambda: sweep({"overhead": [400], "opening_cash": [0]}, ["snp"]),
    "grid": lambda: sweep({"overhead": [400, 900], "opening_cash": [0, 300, 5000]}, ["snp", "rm"]),
    "frontier": lambda: sweep({"target": [0.5, 0.7, 0.9]}, ["snp", "survival"]),
}


@cache
def result(name):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", seasonsim.SeasonsimWarning)
        return STUDIES[name]()


@cache
def pages(name):
    return render(result(name))


def page(name):
    return pages(name)["report.html"]
