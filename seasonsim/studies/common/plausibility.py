"""Warnings about valid settings that look like mistakes, such as 5 written for 5%.

They include stresses that do less, or more, than they seem to ask for.
"""

from collections.abc import Iterator

import numpy as np

from seasonsim.model.forecast import Forecast, names_of, product_positions
from seasonsim.model.notices import Notice, decisive, minor
from seasonsim.model.outlook import Outlook
from seasonsim.model.settings.sections import overheads
from seasonsim.model.settings.stress import Stress
from seasonsim.model.setup import Setup
from seasonsim.model.shocks import apply_stress, rows_hit
from seasonsim.model.text import listing
from seasonsim.studies.common.wording import money, number, percent

_MULTIPLIERS = (
    "demand",
    "volatility",
    "price",
    "unit_cost",
    "expedite_cost",
    "salvage_value",
    "overhead",
    "credit_limit",
)


def doubts_about_shares(setup: Setup) -> Iterator[Notice]:
    """Yield a warning for each share that looks as if it was given as a percentage."""
    shared, doubt = setup.demand, setup.dynamics.doubt
    shares = {"annual_borrow_rate": setup.outlook.firm.annual_borrow_rate, "growth": shared.growth}
    shares |= {"doubt.level": doubt.level, "doubt.spread": doubt.spread}
    shares |= {"tax_rate": setup.outlook.firm.tax_rate}
    patterns = {"pattern": shared.pattern}
    # Of many markets with the same slip, one makes the point.
    for name, own in setup.movements.items():
        if own.growth >= 1 and own.growth != shared.growth:
            shares[f"{name}'s growth"] = own.growth
            break
    for name, own in setup.movements.items():
        if np.mean(own.pattern) >= 10 and own.pattern != shared.pattern:
            patterns[f"{name}'s pattern"] = own.pattern
            break
    for key, share in shares.items():
        if share >= 1:
            yield decisive(
                "share_looks_like_percentage",
                f"{key} = {share:g} is {percent(share)}. For {share:g}%, write {share / 100:g}.",
                setting=key,
                value=share,
            )
    for key, pattern in patterns.items():
        if (mean := float(np.mean(pattern))) >= 10:
            yield decisive(
                "pattern_looks_like_percentage",
                f"{key} multiplies demand by {number(mean)} on average. For 120% of the usual "
                "demand, write 1.2.",
                setting=key,
                value=mean,
            )


def doubts_about_stress(stress: Stress, outlook: Outlook, currency: str) -> Iterator[Notice]:
    """Yield warnings about a stress that may not do what its author meant."""
    firm, forecast, subject = outlook.firm, outlook.forecast, f"Stress {stress.name!r}"
    for key in _MULTIPLIERS:
        if abs(factor := getattr(stress, key)) > 10:
            yield decisive(
                "stress_multiplier_large",
                f"{subject} multiplies {key} by {number(factor)}. It is a multiplier, not an "
                "amount: write 1.2 for 20% more, or 0.8 for 20% less.",
                stress=stress.name,
                setting=key,
            )
    bases = {"credit_limit": firm.credit_limit, "overhead": max(overheads(firm))}
    parts = [
        forecast.parts[each]
        for each in product_positions(forecast, stress.products or forecast.products)
    ]
    if stress.expedite_cost != 1 and all(part.loses_sales.all() for part in parts):
        yield decisive(
            "stress_changes_nothing",
            f"{subject} multiplies expedite_cost, but no market is expedited.",
            stress=stress.name,
            setting="expedite_cost",
        )
    salvage = max(abs(part.product.salvage_value) for part in parts)
    for key, base in (bases | {"salvage_value": salvage}).items():
        if getattr(stress, key) != 1 and not base:
            yield decisive(
                "stress_changes_nothing",
                f"{subject} multiplies {key}, which is 0, so that changes nothing.",
                stress=stress.name,
                setting=key,
            )
    if 0 < stress.cash_loss <= 1 and firm.opening_cash >= 1000:
        loss = money(stress.cash_loss, currency)
        yield decisive(
            "cash_loss_looks_like_share",
            f"{subject} loses only {loss}: cash_loss is an amount, not a share.",
            stress=stress.name,
        )
    if stress.optimism >= 5:
        yield decisive(
            "optimism_looks_like_percentage",
            f"{subject} has optimism = {stress.optimism:g}. For 10% too high, write 0.1.",
            stress=stress.name,
        )
    if stress.markets and (stress.correlation_shift or stress.correlation is not None):
        yield from _of_aimed_correlation(stress, forecast)
    if stress.volatility > 1:
        only = Stress(
            name=stress.name,
            volatility=stress.volatility,
            markets=stress.markets,
            products=stress.products,
        )
        before, after = (
            np.array([marginal.sd for marginal in each.demand.marginals])
            for each in (forecast, apply_stress(only, forecast))
        )
        hit = rows_hit(stress, forecast)
        short = hit & (after - before < 0.9 * (stress.volatility - 1) * before)
        if short.any():
            least = float(np.min(after[short] / before[short])) - 1
            yield decisive(
                "stress_widens_less",
                f"{subject} widens demand in {listing(names_of(forecast, short))} by as "
                f"little as {percent(least, 0.02)}, not {percent(stress.volatility - 1)}, "
                "because demand there cannot go below zero.",
                stress=stress.name,
                share=least,
            )


def _of_aimed_correlation(stress: Stress, forecast: Forecast) -> Iterator[Notice]:
    """Warn if a change of correlation among named markets does nothing, or spreads to others."""
    hit = rows_hit(stress, forecast)
    rise = apply_stress(stress, forecast).correlation - forecast.correlation
    if len(stress.markets or ()) == 1:
        yield decisive(
            "stress_changes_nothing",
            f"Stress {stress.name!r} changes the correlation between the markets that it "
            "names, but names only one, so that changes nothing.",
            stress=stress.name,
            setting="correlation",
        )
    elif (most := rise[~np.outer(hit, hit)].max(initial=0)) > 1e-9:
        yield minor(
            "stress_raises_other_correlations",
            f"Stress {stress.name!r} also raises the correlations of other markets, by up to "
            f"{most:.2g}, because they could not otherwise all hold at once.",
            stress=stress.name,
        )
