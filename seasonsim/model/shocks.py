"""What a stress does to a season's demand, prices and costs."""

from bisect import bisect_left
from dataclasses import replace
from math import fsum, inf

import numpy as np

from seasonsim.model.arrays import Flags, Floats, read_only
from seasonsim.model.demand.correlation import Copula, check_possible, is_possible
from seasonsim.model.demand.crossed import CrossedCopula
from seasonsim.model.errors import InputError
from seasonsim.model.forecast import Forecast, product_positions, selection_of
from seasonsim.model.position import Debt, Delivery, Position
from seasonsim.model.settings.sections import Product
from seasonsim.model.settings.stress import Stress

_SHIFT_STEPS = 256


def apply_stress(stress: Stress, forecast: Forecast) -> Forecast:
    """Return a season under a stress, apart from its credit limit and its loss of cash."""
    hit, demand = rows_hit(stress, forecast), forecast.demand
    products = product_positions(forecast, stress.products or forecast.products)
    levels = demand.levels * np.where(hit, stress.demand / (1 + stress.optimism), 1)
    lost = selection_of(forecast, stress.lost_markets) & np.isin(forecast.product_of, products)
    if stress.lost_markets and not lost.any():
        raise InputError("none of its lost_markets buys any of its products")
    levels[lost] = 0
    marginals = tuple(
        marginal.widened(stress.volatility) if is_hit and stress.volatility != 1 else marginal
        for marginal, is_hit in zip(demand.marginals, hit, strict=True)
    )
    collected, copula = stress.price * (1 - stress.bad_debt), _stressed_copula(stress, forecast)
    stressed = replace(
        forecast,
        demand=replace(demand, marginals=marginals, copula=copula, levels=read_only(levels)),
        prices=read_only(forecast.prices * np.where(hit, collected, 1)),
        customer_days=read_only(forecast.customer_days + hit * stress.customer_delay, np.int64),
        overhead=forecast.overhead * stress.overhead,
    )
    supplies = [(part.product, part.delivery_delay, part.supply_cap) for part in forecast.parts]
    for position in set(products):
        try:
            supplies[position] = _stressed_supply(stress, forecast.parts[position])
        except InputError as error:
            subject = f"for {forecast.products[position]!r}, " if forecast.assortment else ""
            raise InputError(f"{subject}{error}") from None
    each, delays, caps = zip(*supplies, strict=True)
    if not forecast.assortment:
        return replace(stressed, product=each[0], delivery_delay=delays[0], supply_cap=caps[0])
    changed = replace(forecast.assortment, products=each, delivery_delays=delays, supply_caps=caps)
    return replace(stressed, assortment=changed)


def rows_hit(stress: Stress, forecast: Forecast) -> Flags:
    """Return the rows in which a stress's markets buy its products."""
    products = product_positions(forecast, stress.products or forecast.products)
    hit = selection_of(forecast, stress.markets or forecast.markets) & np.isin(
        forecast.product_of, products
    )
    if not hit.any():
        raise InputError("none of the markets that it names buys any of its products")
    return hit


def _stressed_supply(stress: Stress, part: Forecast) -> tuple[Product, int, float]:
    """Return one product under a stress, with its delay and its cap on supply."""
    product = part.product
    # Where nothing is expedited, its cost must not keep a stress from raising the unit cost.
    expedite = None if part.loses_sales.all() else product.expedite_cost
    product = product.replace(
        unit_cost=product.unit_cost * stress.unit_cost,
        salvage_value=product.salvage_value * stress.salvage_value,
        expedite_cost=None if expedite is None else expedite * stress.expedite_cost,
    )
    cap = min(part.supply_cap, inf if stress.supply_cap is None else stress.supply_cap)
    return product, part.delivery_delay + stress.delivery_delay, cap


def _stressed_copula(stress: Stress, forecast: Forecast) -> Copula | CrossedCopula:
    copula = forecast.demand.copula
    if stress.correlation is None and not stress.correlation_shift:
        return copula
    if forecast.demand.resampled:
        raise InputError("resampled history has its own correlation, which cannot be stressed")
    named = set(stress.markets or forecast.markets)
    hit = np.array([name in named for name in forecast.markets])
    matrix = (copula.markets if isinstance(copula, CrossedCopula) else copula).matrix
    if stress.correlation is not None:
        matrix[np.ix_(hit, hit)] = stress.correlation
        np.fill_diagonal(matrix, 1.0)
        check_possible(matrix)
    markets = Copula.from_matrix(_shifted(matrix, hit, stress.correlation_shift))
    return replace(copula, markets=markets) if isinstance(copula, CrossedCopula) else markets


def _shifted(matrix: Floats, hit: Flags, share: float) -> Floats:
    """Move the correlations among the markets `hit` a `share` of the way to 1.

    That alone may give a matrix that is not positive semidefinite. The other correlations then move
    toward 1 too, by as little as makes it valid. There is always such an amount, because moving all
    of them by the full share just mixes in one common factor.
    """

    def with_others_at(steps: int) -> Floats:
        shares = np.where(np.outer(hit, hit), share, share * steps / _SHIFT_STEPS)
        moved: Floats = matrix * (1 - shares) + shares
        return moved

    if hit.all() or is_possible(with_others_at(0)):
        return with_others_at(0)
    return with_others_at(
        bisect_left(range(_SHIFT_STEPS), True, key=lambda steps: is_possible(with_others_at(steps)))
    )


def stressed_position(stress: Stress, position: Position, forecast: Forecast) -> Position:
    """Return the open orders and the debtors under a stress that starts today."""
    products = set(product_positions(forecast, stress.products or forecast.products))

    def of_order(order: Delivery) -> Delivery:
        if order.product not in products or not order.units:
            return order
        units = order.units if stress.supply_cap is None else min(order.units, stress.supply_cap)
        cost, delay = order.cost * (units / order.units) * stress.unit_cost, stress.delivery_delay
        return order._replace(
            day=order.day + delay,
            units=units,
            cost=cost,
            owed=order.owed + (cost - order.cost),
            due=order.due + delay * order.moves_with_goods,
        )

    def of_balance(debt: Debt) -> Debt:
        if not is_hit_debtor(stress, debt):
            return debt
        return Debt(
            debt.name, debt.day + stress.customer_delay, debt.amount * (1 - stress.bad_debt)
        )

    owed = fsum(each.amount for each in position.balances if is_hit_debtor(stress, each))
    return replace(
        position,
        orders=tuple(map(of_order, position.orders)),
        balances=tuple(map(of_balance, position.balances)),
        written_off=position.written_off + stress.bad_debt * owed,
    )


def is_hit_debtor(stress: Stress, debt: Debt) -> bool:
    """Whether a stress reaches a debtor. It has no product, and its market is in its name."""
    is_named = any(name.casefold() in debt.name.casefold() for name in stress.markets or [""])
    return debt.amount > 0 and is_named and not stress.products
