"""Scenarios for tests, and answers worked out without the product's own code."""

import itertools
from pathlib import Path

import numpy as np
from scipy import integrate, stats

import seasonsim
from seasonsim.engine.block import Arm, run_block
from seasonsim.engine.decisions import prepare
from seasonsim.engine.draws import Draws, Seeding
from seasonsim.model.scenario import resolve
from seasonsim.solvers.one_season.goal import Goal
from seasonsim.solvers.one_season.solving import solve

ROOT = Path(__file__).parent.parent
PRODUCT = {"unit_cost": 10, "salvage_value": 4, "expedite_cost": 22}
# For tests that run the tuner and do not judge it.
COARSE_TUNER = {
    "seasonsim.policies.survival.tuner.FUTURES": 32,
    "seasonsim.policies.survival.tuner._FORESIGHTS": (3,),
    "seasonsim.policies.survival.tuner._PILOT_PRICES": 1,
    "seasonsim.policies.survival.tuner._FULL_PRICES": 1,
}
THREE_MARKETS = [
    {"name": "north", "price": 16, "fixed_cost": 60, "mean": 100, "sd": 25},
    {"name": "south", "price": 14, "fixed_cost": 40, "mean": 80, "sd": 30},
    {"name": "west", "price": 25, "fixed_cost": 150, "mean": 40, "sd": 15},
]


def scenario(**changes):
    """Return three normal markets and a firm that fails now and then."""
    firm = {"opening_cash": 500, "overhead": 850, "fatal_loss_streak": 3} | changes.pop("firm", {})
    base = {"markets": THREE_MARKETS, "product": PRODUCT, "seasons": 8, "replications": 2000}
    return seasonsim.Scenario(**(base | {"firm": firm} | changes))


PRODUCTS = [
    {"name": "hats", "unit_cost": 10, "salvage_value": 4, "expedite_cost": 22},
    {"name": "coats", "unit_cost": 40, "salvage_value": 10, "expedite_cost": 70},
]
ROWS = [
    {"name": "north", "product": "hats", "price": 16, "fixed_cost": 200, "mean": 100, "sd": 25},
    {"name": "north", "product": "coats", "price": 65, "mean": 30, "sd": 9},
    {"name": "south", "product": "hats", "price": 14, "fixed_cost": 90, "mean": 80, "sd": 30},
    {"name": "west", "product": "hats", "price": 25, "fixed_cost": 350, "mean": 40, "sd": 15},
    {"name": "west", "product": "coats", "price": 58, "mean": 20, "sd": 8},
]


def two_products(**changes):
    """Return a firm that sells hats in three markets and coats in two, and fails now and then."""
    settings = {"markets": ROWS, "product": None, "products": PRODUCTS, "seasons": 4}
    settings["demand"] = {"correlation": 0.3, "product_correlation": 0.5}
    firm = {"opening_cash": 900, "overhead": 1100} | changes.pop("firm", {})
    return scenario(firm=firm, **settings | changes)


def many_products(count, **changes):
    """Return a firm with so many products of falling size, in two markets."""
    names = [f"product {number}" for number in range(count)]
    rows = [
        {"name": market, "product": name, "price": price, "mean": 900 / size, "sd": 200 / size}
        for size, name in enumerate(names, 1)
        for market, price in (("shop", 19), ("trade", 13))
    ]
    return two_products(products=[PRODUCT | {"name": n} for n in names], markets=rows, **changes)


def shop(terms=(), lost=False, **firm):
    """Return a firm that earns a certain 600 before overhead, in each of four years."""
    shortage = "lost" if lost else "expedite"
    return seasonsim.Scenario(
        markets=[{"name": "shop", "price": 16, "mean": 100, "sd": 0, "shortage": shortage}],
        product=PRODUCT,
        firm={"opening_cash": 500} | firm,
        terms={"season_days": 365, **dict(terms)},
        seasons=4,
        replications=20,
    )


def in_season(firm=(), terms=(), today=()):
    """Return a firm that is twenty days into a season of sixty, with certain demand."""
    product = {"unit_cost": 4, "salvage_value": 0, "carry_over": 1, "holding_cost": 0.5}
    days = {"season_days": 60, "lead_days": 30, "invoice_every": 20, "customer_days": 10}
    position = {
        "next_season": "2027-04-10",
        "orders": [{"units": 100, "arrives": "2027-03-21", "owed": 300, "due": "2027-03-26"}],
        "balances": [
            {"name": "debtors", "amount": 250, "due": "2027-03-06"},
            {"name": "rent", "amount": -90, "due": "2027-03-13"},
        ],
    }
    return seasonsim.Scenario(
        seasons=1,
        replications=10,
        start_date="2027-03-01",
        markets=[{"name": "shop", "price": 10, "mean": 120, "sd": 0, "shortage": "lost"}],
        product=product | {"opening_stock": 50},
        firm={"opening_cash": -50, "credit_limit": 370, "overhead": 180} | dict(firm),
        policies=[{"kind": "fixed", "markets": ["shop"], "quantity": 60}],
        terms=seasonsim.Terms(deposit=0.5, supplier_from="delivery", **days).replace(**dict(terms)),
        today=position | dict(today),
    )


def codes(result, weight=None):
    """Return the codes of a result's notices, or of those that have one weight."""
    return {each.code for each in result.notices if weight in (None, each.weight)}


def example(name):
    return seasonsim.load_scenario(ROOT / "scenarios" / name / "scenario.toml")


def forecast_of(case):
    return resolve(case).outlook.forecast


def usual_critical_profit(forecast):
    return max(0.1 * solve(forecast, Goal(), 1).expected_profit, 0.0)


def coin_flips(seasons, **firm):
    """Return a firm whose profit is +1 or -1, evenly, every season."""
    return seasonsim.Scenario(
        seasons=seasons,
        markets=[
            {
                "name": "a",
                "price": 2,
                "distribution": "all_or_nothing",
                "size": 1,
                "probability": 0.5,
            }
        ],
        product={"unit_cost": 1, "salvage_value": 0, "expedite_cost": 3},
        firm=firm,
        policies=[seasonsim.Fixed(markets=["a"], quantity=1)],
    )


def paying_late(opening_cash=1000, **changes):
    """Return a firm that earns a certain 300 a season, and pays before it is paid."""
    settings = {
        "seasons": 4,
        "replications": 10,
        "markets": [{"name": "only", "price": 10, "mean": 100, "sd": 0}],
        "product": {"unit_cost": 6, "salvage_value": 2, "expedite_cost": 12},
        "firm": {"opening_cash": opening_cash, "overhead": 100} | changes.pop("firm", {}),
        "terms": {"deposit": 0.5, "supplier_days": 30, "customer_days": 60},
        "policies": [{"kind": "fixed", "markets": ["only"], "quantity": 100}],
    }
    return seasonsim.Scenario(**(settings | changes))


def running_firm(**changes):
    """Return a firm with a full calendar that earns a certain 360 in each of two seasons."""
    firm = {"opening_cash": 1000, "overhead": 120, "tax_rate": 0.25, "payout_share": 0.5}
    terms = {"season_days": 60, "lead_days": 20, "deposit": 0.25, "invoice_every": 30}
    terms |= {"sales_curve": [1, 3], "supplier_from": "delivery", "supplier_days": 15}
    settings = {
        "seasons": 2,
        "replications": 10,
        "product": {"unit_cost": 4, "salvage_value": 1, "expedite_cost": 7},
        "firm": firm | changes.pop("firm", {}),
        "terms": terms | changes.pop("terms", {}),
        "markets": [
            {"name": "shop", "price": 10, "mean": 40, "sd": 0},
            {"name": "trade", "price": 8, "mean": 60, "sd": 0, "customer_days": 45},
        ],
        "cash_flows": [{"name": "loan", "amount": -10, "day": 10, "every": 60}],
        "policies": [{"kind": "fixed", "markets": ["shop", "trade"], "quantity": 100}],
    }
    return seasonsim.Scenario(**(settings | changes))


def random_markets(size, seed, prices=(11, 20), correlated=False, overhead_share=0.3):
    """Return a random normal problem, with a full correlation matrix if asked."""
    random = np.random.default_rng(seed)
    markets = [
        {
            "name": f"m{number:03}",
            "price": random.uniform(*prices),
            "fixed_cost": random.uniform(0, 200),
            "mean": random.uniform(50, 150),
            "sd": random.uniform(10, 60),
        }
        for number in range(size)
    ]
    demand = {}
    if correlated:
        loadings = random.normal(0.4, 0.6, (size, 2))
        covariance = loadings @ loadings.T + np.eye(size) / 2
        spread = np.sqrt(np.diag(covariance))
        demand = {"correlation": covariance / np.outer(spread, spread)}
    gains = sum(max((m["price"] - 10) * m["mean"] - m["fixed_cost"], 0) for m in markets)
    return scenario(markets=markets, demand=demand, firm={"overhead": overhead_share * gains})


def paper_profit(forecast, selection, quantity, demand):
    """The paper's G(Q, y) less overhead, as printed. `demand` is markets by outcomes."""
    selection, product = np.asarray(selection, dtype=bool), forecast.product
    total = demand[selection].sum(axis=0)
    revenue = forecast.prices[selection] @ demand[selection] - forecast.fixed_costs[selection].sum()
    revenue = revenue - product.unit_cost * quantity - forecast.overhead
    return np.where(
        quantity > total,
        revenue + product.salvage_value * (quantity - total),
        revenue - product.expedite_cost * (total - quantity),
    )


def risk_by_integration(forecast, selection, quantity, critical_profit):
    """Integrate over total demand, given which revenue is normal."""
    selection, product = np.asarray(selection, dtype=bool), forecast.product
    covariance = (forecast.correlation * np.outer(forecast.sds, forecast.sds))[selection][
        :, selection
    ]
    prices, means = forecast.prices[selection], forecast.means[selection]
    spread = np.sqrt(covariance.sum())
    slope = (prices @ covariance).sum() / spread
    rest = np.sqrt(prices @ covariance @ prices - slope**2)
    fixed = forecast.fixed_costs[selection].sum() + forecast.overhead + product.unit_cost * quantity

    def below(z):
        excess = means.sum() + spread * z - quantity
        recourse = excess * (product.expedite_cost if excess > 0 else product.salvage_value)
        mean = prices @ means + slope * z - fixed - recourse
        return stats.norm.pdf(z) * stats.norm.cdf((critical_profit - mean) / rest)

    kink = np.clip((quantity - means.sum()) / spread, -9, 9)
    # On thin margins all the chance of reaching P lies in a spike at the kink.
    points = kink + np.array([-0.3, -0.03, -0.003, 0, 0.003, 0.03, 0.3])
    return integrate.quad(below, -10, 10, points=points, limit=400, epsabs=1e-11)[0]


def all_selections(size):
    return np.array(list(itertools.product([False, True], repeat=size)))


def within_noise(figure, expected, margins=2):
    """Whether a known value lies within twice a 95% interval, as all but 1 in 10,000 should."""
    return abs(figure.estimate - expected) <= margins * (figure.high - figure.low) / 2


def correlated_normals(matrix, count, seed):
    """Return draws by markets that are the same on every processor.

    NumPy's `multivariate_normal` uses a factor whose signs depend on the linear algebra library.
    The symmetric square root is unique.
    """
    values, vectors = np.linalg.eigh(matrix)
    root = (vectors * np.sqrt(np.where(values > 1e-12, values, 0))) @ vectors.T
    return np.random.default_rng(seed).standard_normal((count, len(root))) @ root


def assert_near(found, expected, standard_error):
    """Allow four standard errors, which chance exceeds once in 16,000, and a little rounding."""
    gap = np.abs(np.asarray(found) - expected)
    allowed = 4 * np.asarray(standard_error) + 1e-9 * np.abs(expected) + 1e-12
    assert np.all(gap <= allowed), f"{found} is not within {allowed} of {expected}"


def share_error(share, count):
    return np.sqrt(np.multiply(share, np.subtract(1, share)) / count)


def spread_error(sample):
    """Return the standard error of an independent sample's standard deviation."""
    squares = (sample - sample.mean()) ** 2
    # The second term is the error in the mean, which is all there is for two equal chances.
    return squares.std() / (2 * sample.std() * sample.size**0.5) + 2 * sample.std() / sample.size


def correlation_error(correlation, count):
    return (1 - np.square(correlation)) / np.sqrt(count)


def futures_of(case, stress=None, blocks=1):
    """Return the engine's demand as seasons by markets by futures."""
    timeline = resolve(case).timeline(stress)
    sources = (Draws(Seeding.of(timeline), block, slice(0, 4096)) for block in range(blocks))
    return np.vstack([each.past_demand(timeline, case.seasons) for each in sources]).transpose(
        1, 2, 0
    )


class _Watched:
    """A block policy that plays another, and keeps each season's situations and plans."""

    def __init__(self, policy):
        self.policy, self.seen = policy, {}

    def decide(self, situations):
        self.seen[situations.season] = situations, self.policy(situations)
        return self.seen[situations.season][1]


def watch(case, policy, stress=None):
    """Return each season's situations and plans over one block of futures."""
    watched, setup = _Watched(policy), resolve(case)
    arm = Arm(setup.timeline(stress), prepare("watched", watched, setup.outlook))
    list(run_block([arm], 0, slice(0, min(case.replications, 4096))))
    return watched.seen


def unfailing(**changes):
    return scenario(
        firm={"opening_cash": 1e9, "fatal_loss_streak": None} | changes.pop("firm", {}), **changes
    )
