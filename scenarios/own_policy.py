"""Policies of your own: `cautious` for a firm with one product, and `covered` for any.

Run it with `seasonsim compare SCENARIO --policy scenarios/own_policy.py:cautious`.
"""

import seasonsim


def cautious(situation: seasonsim.Situation) -> seasonsim.Plan:
    """Serve each market that covers its fixed cost twice over, and order less after a loss."""
    forecast = situation.forecast
    margins = (forecast.prices - forecast.product.unit_cost) * forecast.means
    worthwhile = margins > 2 * forecast.fixed_costs
    cover = 1.0 if situation.loss_streak else 1.08
    return seasonsim.Plan(
        markets=[name for name, serve in zip(forecast.markets, worthwhile, strict=True) if serve],
        quantity=min(cover * forecast.means[worthwhile].sum(), situation.max_quantity),
    )


def covered(situation: seasonsim.Situation) -> seasonsim.Plan:
    """Serve every market, and stock each product to 8% above its forecast."""
    quantities = {
        name: max(1.08 * own.forecast.means.sum() - own.stock, 0)
        for name, own in situation.products.items()
    }
    return seasonsim.Plan(situation.forecast.markets, quantities=quantities)
