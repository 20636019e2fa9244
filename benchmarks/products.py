"""How do the time and the memory of `compare` grow with the number of products?"""

import argparse

import numpy as np
from measuring import in_a_new_process, machine, table

import seasonsim

MARKETS, SEASONS = 10, 12
KINDS = {
    "plain": "normal demand, a deposit",
    "stock": "and gamma demand, lost sales, stock, minimums and packs",
    "everything": "and learning, a lead time, weekly invoices and tax",
}


def firm(count: int, kind: str) -> seasonsim.Scenario:
    """Return a firm whose every market buys every product."""
    random, keeps, learns = np.random.default_rng(1), kind != "plain", kind == "everything"
    products, rows, margin = [], [], 0.0
    markups = np.linspace(1.3, 2.6, MARKETS)
    for position, cost in enumerate(random.uniform(5, 60, count).round(2)):
        product = {"name": f"product {position}", "unit_cost": cost}
        product |= {"salvage_value": 0.4 * cost, "expedite_cost": 1.7 * cost}
        rules = {
            "carry_over": 0.7,
            "holding_cost": cost / 20,
            "minimum_order": 200,
            "pack_size": 12,
        }
        products.append(product | rules if keeps else product)
        for market, markup in enumerate(markups):
            mean = random.uniform(50, 400)
            row = {"name": f"market {market}", "product": product["name"], "price": cost * markup}
            row |= {"mean": mean, "sd": mean * random.uniform(0.2, 0.35)}
            shape = {"distribution": "gamma", "shortage": "lost" if market > 6 else "expedite"}
            rows.append(row | shape if keeps else row)
            margin += (markup - 1) * cost * mean
    terms = {"season_days": 182, "deposit": 0.3, "supplier_days": 30}
    calendar = {"lead_days": 90, "invoice_every": 7, "customer_days": 30}
    money = {"opening_cash": (0.9 if learns else 0.4) * margin, "overhead": 0.5 * margin}
    return seasonsim.Scenario(
        seasons=SEASONS,
        products=products,
        markets=[row | {"fixed_cost": 0.03 * margin} for row in rows],
        firm=money | {"tax_rate": 0.25 * learns},
        terms=terms | calendar if learns else terms,
        demand={"correlation": 0.4, "product_correlation": 0.5, "drift": 0.3 * learns},
        doubt={"level": 0.1 * learns},
    )


def main() -> None:
    """Print the seconds and the peak memory of each size, on one worker."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--products", type=int, nargs="+", default=[20, 50, 100, 200])
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=list(KINDS))
    parser.add_argument("--here", action="store_true", help="run the first of each, unmeasured")
    given = parser.parse_args()
    if given.here:
        scenario = firm(given.products[0], given.kinds[0])
        print(seasonsim.compare(scenario, ["snp", "ra", "rm"], workers=1))
        return
    rows = []
    for kind in given.kinds:
        runs = [
            in_a_new_process(__file__, "--here", "--kinds", kind, "--products", count)
            for count in given.products
        ]
        growth = runs[-1][0] / runs[0][0] / (given.products[-1] / given.products[0])
        cells = (f"{seconds:.0f} s, {megabytes:,.0f} MB" for seconds, megabytes in runs)
        rows.append([KINDS[kind], *cells, f"{growth:.2f}"])
    header = [f"{count} products" for count in given.products]
    print(machine(), table(["Firm", *header, "Time a product, last over first"], rows), sep="\n\n")


if __name__ == "__main__":
    main()
