"""The part of a history that a scenario's markets and products sold."""

import numpy as np

from seasonsim.estimation.history import History, of_rows, ran_out_in
from seasonsim.model.arrays import Floats
from seasonsim.model.assortment import UNNAMED
from seasonsim.model.errors import InputError
from seasonsim.model.notices import background, decisive
from seasonsim.model.options import Option
from seasonsim.model.outlook import conditions_of
from seasonsim.model.settings.market import row_label
from seasonsim.model.text import listing, suggest
from seasonsim.studies.common.study import Study

# About a year of months, which is enough to tell how much a firm sells.
USUAL_WARM_UP = 12


def sales_of(study: Study, history: History) -> tuple[list[str], History]:
    """Return the name and the history of each of the forecast's rows."""
    forecast = study.setup.outlook.forecast
    names = (
        [row_label(*row) for row in forecast.rows]
        if forecast.assortment
        else list(forecast.markets)
    )
    wanted, sold = names, {product for _, product in history.rows}
    product = next(iter(sold)) if len(sold) == 1 else forecast.products[0]
    if sold and not forecast.assortment:
        wanted = [row_label(market, product) for market in names]
    rows = {name: row for row, name in enumerate(history.markets)}
    if absent := [name for name in wanted if name not in rows]:
        hint = suggest(absent[0], history.markets)
        if forecast.assortment and not sold:
            hint += f" If a column names the products, give it with {Option('product_column')}."
        elif len(sold) > 1 and product == UNNAMED:
            hint = (
                f"The scenario has one product; leave out {Option('product_column')} to add them "
                "up."
            )
        raise InputError(
            f"{history._source}: has no sales for {listing(map(repr, absent))}, which the scenario "
            f"lists. {hint}"
        )
    if others := sorted(set(rows) - set(wanted)):
        study.notices.append(
            background(
                "history_left_out",
                f"Left out {listing(others)}, which the scenario does not list.",
                names=others,
            )
        )
    return names, of_rows(history, [rows[name] for name in wanted])


def note_size(study: Study, units: Floats) -> None:
    """Warn if a history's seasons sell far more or less than the scenario's."""
    seen = np.isfinite(units).any(axis=1)
    planned = conditions_of(study.setup.outlook).demand.means[seen].sum()
    usual = np.nanmean(units[seen], axis=1).sum()
    # A fitted scenario starts where the history ends, which may be far from its average.
    lately = np.nansum(units[:, -USUAL_WARM_UP:], axis=0).mean()
    suits = any(planned / 2 < sold < 2 * planned for sold in (usual, lately))
    if not study.setup.dynamics.growths.any() and planned and not suits:
        study.notices.append(
            decisive(
                "history_differs_in_size",
                f"The history sells {usual / planned:.2g} times the scenario's demand in a "
                "period, so the scenario's costs and cash may not suit it. Check "
                f"{Option('season_length')}, {Option('units')} and {Option('where')}.",
                ratio=float(usual / planned),
            )
        )


def note_stock_outs(study: Study, history: History, played: range) -> None:
    """Warn that the seasons in which stock ran out are played on less than their demand."""
    if count := int(ran_out_in(history)[:, played].any(axis=0).sum()):
        study.notices.append(
            decisive(
                "stock_outs_played",
                f"Stock ran out in {count} of the {len(played)} seasons played. Their sales are "
                "played as demand, which is too little, and counts against larger orders.",
                seasons=count,
            )
        )
