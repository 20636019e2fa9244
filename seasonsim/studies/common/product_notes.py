"""What an answer takes as given about several products."""

from collections.abc import Iterator

from seasonsim.model.notices import Notice, background, decisive, minor
from seasonsim.model.options import Option
from seasonsim.model.setup import Setup


def product_assumptions(setup: Setup) -> Iterator[Notice]:
    """Yield what the products share."""
    if setup.outlook.forecast.assortment:
        yield background(
            "products_share",
            "A market is served whole, and its fixed cost is paid once. Products share the "
            "cash and the supplier's terms, and none is sold in place of another that has run "
            "out.",
        )


def product_warnings(setup: Setup) -> Iterator[Notice]:
    """Yield a warning where the correlation of products is missing, or does nothing."""
    forecast, demand = setup.outlook.forecast, setup.demand
    if not forecast.assortment and demand.product_correlation:
        yield minor(
            "product_correlation_unused",
            "product_correlation changes nothing, since there is only one product.",
        )
    is_given = "product_correlation" in demand.model_fields_set or forecast.demand.resampled
    if forecast.assortment and not is_given:
        remedy = Option("demand.product_correlation", of="scenario")
        yield decisive(
            "products_independent",
            "product_correlation is not given, so products are taken as independent. That "
            "flatters the firm: products that rise and fall together hedge each other less. "
            f"Set {remedy}; a fit to past sales estimates it.",
            remedy=remedy,
        )
