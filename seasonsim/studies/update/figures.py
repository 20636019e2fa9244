"""Putting a new fit's figures of demand in a scenario, around those that the user has changed."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from seasonsim.model.demand.correlation import CorrelationMatrix, is_possible
from seasonsim.model.errors import InputError
from seasonsim.model.fit_record import (
    ROW_FIGURES,
    USERS,
    FitRecord,
    Place,
    correlation_figure,
    shared_figures,
)
from seasonsim.model.settings.market import OWN_DEMAND, Market
from seasonsim.model.settings.sections import Demand, Doubt
from seasonsim.studies.fit.result import Fit, FittedMarket, settings_of
from seasonsim.studies.update.result import Change

_PATTERNS = {"pattern", "annual_pattern"}
_SHAPE = [key for key in ROW_FIGURES if key not in OWN_DEMAND]


class Refit:
    """Takes figures from a fit, and notes which it changed and which it kept.

    With no `record` of the last fit, no figure is known to be the user's.
    """

    def __init__(self, fit: Fit, record: FitRecord | None) -> None:
        self._fit, self._settings, self._record = fit, settings_of(fit), record
        labels = (each.label for each in fit.markets)
        self._rows = dict(
            zip(labels, zip(fit.markets, self._settings["markets"], strict=True), strict=True)
        )
        self.changes: list[Change] = []
        self.kept: list[Change] = []
        # What the next update is to compare each figure with.
        self.recorded: list[tuple[Place, object]] = []

    def _users(self, of: str, figures: Mapping[str, Any]) -> set[str]:
        record = self._record
        changed = {key for key in figures if record and record.is_changed((of, key), figures[key])}
        return changed | (_PATTERNS if changed & _PATTERNS else set())

    def _note(
        self, of: str, old: Mapping[str, Any], new: Mapping[str, Any], fitted: Mapping[str, Any]
    ) -> None:
        users = self._users(of, old)
        for key in old:
            self.recorded.append(((of, key), USERS if key in users else new[key]))
            before, after, found = (_plain(each.get(key)) for each in (old, new, fitted))
            if before != after:
                self.changes.append(Change(of=of, key=key, before=before, after=after))
            elif key in users and before != found:
                self.kept.append(Change(of=of, key=key, before=before, after=found))

    def row(self, market: Market, label: str, is_in_export: bool) -> Market:
        """Return a row with the new fit's demand, if the export has it."""
        old = {key: getattr(market, key) for key in ROW_FIGURES}
        if not isinstance(market.distribution, str):
            return market  # A SciPy object can only be the user's own.
        fitted, updated = old, market
        if is_in_export and label in self._rows:
            (found, row), users = self._rows[label], self._users(label, old)
            fitted = {key: row.get(key) for key in ROW_FIGURES}
            own = {key: (old if key in users else fitted)[key] for key in OWN_DEMAND}
            updated = market.replace(**own)
            shape = _around(old, users, found) if users.intersection(_SHAPE) else fitted
            # The user's mean may not suit the fit's spread.
            with suppress(InputError):
                updated = updated.replace(**{key: shape[key] for key in _SHAPE})
        self._note(label, old, {key: getattr(updated, key) for key in ROW_FIGURES}, fitted)
        return updated

    def shared(self, demand: Demand, doubt: Doubt, markets: Sequence[str]) -> tuple[Demand, Doubt]:
        """Return the figures that all rows share."""
        old, found = (
            dict(shared_figures(each))
            for each in ({"demand": dict(demand), "doubt": dict(doubt)}, self._settings)
        )
        sections: dict[str, dict[str, Any]] = {}
        for of in ("demand", "doubt"):
            before, fitted = (
                {key: x for (at, key), x in each.items() if at == of} for each in (old, found)
            )
            users = self._users(of, before)
            after = {key: (before if key in users else fitted)[key] for key in before}
            self._note(of, before, after, fitted)
            sections[of] = {key: value for key, value in after.items() if value is not None}
        if "product_correlation" in self._settings["demand"]:
            # Left out, it would draw the warning that none was given.
            sections["demand"].setdefault("product_correlation", 0.0)
        dated: dict[str, Any] = {"as_of": self._fit.as_of} if self._fit.as_of else {}
        correlation = self._correlation(demand, markets)
        return Demand(**sections["demand"], **dated, correlation=correlation), Doubt(
            **sections["doubt"]
        )

    def _correlation(self, demand: Demand, markets: Sequence[str]) -> float | CorrelationMatrix:
        """Return the fitted correlations, with the old ones of any market that was not fitted."""
        given: float | CorrelationMatrix = demand.correlation
        record, fit = self._record, self._fit
        if len(markets) < 2 or "correlation" not in self._settings["demand"]:
            return 0.0 if fit.resampled else given
        if isinstance(given, CorrelationMatrix):
            old = given.aligned(markets, markets)
        else:
            old = np.where(np.eye(len(markets)), 1.0, given)
        place, value = correlation_figure(markets, old)
        # A fit writes a matrix, and one for other markets has only had some added or dropped.
        is_typed = not isinstance(given, CorrelationMatrix) and given != 0
        is_users = record and (record.has(place) or is_typed) and record.is_changed(place, value)
        found = {name: at for at, name in enumerate(fit.market_names)}
        is_fitted, matrix = np.array([name in found for name in markets]), old.copy()
        places = [found[name] for name in markets if name in found]
        matrix[np.ix_(is_fitted, is_fitted)] = np.array(fit.matrix)[np.ix_(places, places)]
        # Each of the two groups is possible alone, so enough shrinking of the rest makes all so.
        while not is_possible(matrix):
            matrix = np.where(is_fitted == is_fitted[:, None], matrix, np.trunc(9e3 * matrix) / 1e4)
        means = [
            round(float(each[np.triu_indices(len(each), 1)].mean()), 4) for each in (old, matrix)
        ]
        change = Change(of="demand", key="correlation", before=means[0], after=means[1])
        self.recorded.append((place, USERS) if is_users else correlation_figure(markets, matrix))
        if means[0] != means[1]:
            (self.kept if is_users else self.changes).append(change)
        return (
            given
            if is_users
            else CorrelationMatrix.read({"markets": list(markets), "values": matrix})
        )


def _around(old: Mapping[str, Any], users: set[str], found: FittedMarket) -> dict[str, Any]:
    """Return the user's distribution, with the fit's mean or spread where they left it alone."""
    moments = {"mean": found.mean.estimate, "sd": found.sd.estimate}
    figures = {key: float(f"{value:.7g}") for key, value in moments.items()}
    return {**old, **{k: x for k, x in figures.items() if k not in users and old[k] is not None}}


def _plain(value: Any) -> Any:
    return list(value) if isinstance(value, tuple) else value
