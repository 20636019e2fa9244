"""The moments of many selections at once, built from the markets' own."""

import numpy as np

from seasonsim.model.arrays import Flags, Floats
from seasonsim.model.forecast import Forecast, stock_of
from seasonsim.solvers.one_season.closed_form import Moments

_MANY_MARKETS, _MOST_RECENT = 100, 32


class Moves:
    """Sets of markets to flip, a row for each, in forms that make their moments quick to add."""

    def __init__(self, flips: Flags) -> None:
        from scipy.sparse import csr_array

        self.flips, self.each = flips, np.ascontiguousarray(flips.T, dtype=float)
        # Most moves flip few markets, so few of a form's entries count. It is symmetric.
        size = flips.shape[1]
        weights = np.triu(np.full((size, size), 2, dtype=np.int8)) - np.eye(size, dtype=np.int8)
        both = (flips[:, :, None] & flips[:, None, :]) * weights
        self.pairs = csr_array(both.reshape(len(flips), -1)).astype(float)


class MomentTables:
    """Computes the `Moments` of many selections of one forecast's markets.

    Means are sums over the markets served, and variances are quadratic forms in the selection. Each
    method fills an array with a column for each selection and seven rows: E[M] before overhead and
    fixed costs, the fixed costs, E[D], the variances of D, A and B, and the covariance of A and B.
    `closed_form` defines A and B.
    """

    def __init__(self, forecast: Forecast, correlation: Floats) -> None:
        self.forecast = forecast
        economics, means = forecast.economics, forecast.means
        self.linear = np.array([economics.unit_margins * means, economics.fixed_costs, means])
        self.correlation = correlation
        # A and B get forms of their own: derived from those of M and D, the exact zero at a
        # price equal to e or v would be lost in rounding.
        in_a, in_b = (gains * forecast.sds for gains in economics.gains_from_demand)
        self._left = np.array([forecast.sds, in_a, in_b, in_a])
        self._right = np.array([forecast.sds, in_a, in_b, in_b])
        self._recent: dict[bytes, Floats] = {}
        # One correlation for all pairs needs no pass over the matrix, which many markets make slow.
        self._shared: float | None = None
        if len(means) > _MANY_MARKETS:
            shared = float(correlation[0, 1])
            if np.count_nonzero(correlation != shared) == len(means):
                self._shared = shared

    def _forms(self, rows: list[int]) -> Floats:
        """Return the symmetric matrix of each of the four quadratic forms, for some markets."""
        outer = self._left[:, rows, None] * self._right[:, None, rows]
        forms: Floats = (
            (outer + outer.transpose(0, 2, 1)) / 2 * self.correlation[np.ix_(rows, rows)]
        )
        return forms

    def _slopes(self, selection: Flags) -> Floats:
        """Return each form's matrix times the selection."""
        # Searches meet the same few again, and with many markets the matrix is slow to go through.
        slopes = self._recent.get(selection.tobytes())
        if slopes is None:
            own = self._left[:3] * selection
            if (shared := self._shared) is None:
                mixed = own @ self.correlation
            else:
                mixed = shared * own.sum(axis=1, keepdims=True) + (1 - shared) * own
            slopes = (self._left * mixed[[0, 1, 2, 2]] + self._right * mixed[[0, 1, 2, 1]]) / 2
            if len(self._recent) >= _MOST_RECENT:
                self._recent = {}
            self._recent[selection.tobytes()] = slopes
        return slopes

    def of(self, selections: Flags) -> Moments:
        """Return the moments of each row of `selections`."""
        if selections.ndim == 1 and len(selections) > _MANY_MARKETS:
            sums = np.append(self.linear @ selections, self._slopes(selections) @ selections)
            return self._moments(sums[:, None])
        chosen = np.atleast_2d(selections).astype(float)
        quadratic = [
            np.sum((chosen * left) @ self.correlation * (chosen * right), axis=1)
            for left, right in zip(self._left, self._right, strict=True)
        ]
        return self._moments(np.vstack([self.linear @ chosen.T, *quadratic]))

    def flipped(self, selection: Flags) -> Moments:
        """Return the moments with each market added or dropped in turn."""
        signs, slopes = np.where(selection, -1.0, 1.0), self._slopes(selection)
        linear = (self.linear @ selection)[:, None] + signs * self.linear
        quadratic = (slopes @ selection)[:, None] + 2 * signs * slopes + self._left * self._right
        return self._moments(np.vstack([linear, quadratic]))

    def moved(self, selection: Flags, rows: list[int], moves: Moves) -> Moments:
        """Return the moments after each of `moves`, which say which of `rows` to flip."""
        signs, slopes = np.where(selection[rows], -1.0, 1.0), self._slopes(selection)
        changes = signs * np.vstack([self.linear[:, rows], 2 * slopes[:, rows]])
        sums = (
            np.append(self.linear @ selection, slopes @ selection)[:, None] + changes @ moves.each
        )
        if (shared := self._shared) is None:
            forms = self._forms(rows) * np.outer(signs, signs)
            sums[3:] += (moves.pairs @ forms.reshape(4, -1).T).T
        else:
            left, right = self._left[:, rows], self._right[:, rows]
            totals = np.vstack([left[:3] * signs, left * right]) @ moves.each
            sums[3:] += shared * totals[[0, 1, 2, 1]] * totals[[0, 1, 2, 2]]
            sums[3:] += (1 - shared) * totals[3:]
        return self._moments(sums)

    def everything(self) -> Moments:
        """Return the moments of all 2^n selections. Bit i of a position says market i is in."""
        size = len(self.forecast.markets)
        sums = np.zeros((7, 2**size))
        for row, terms in enumerate(self.linear):
            _subset_sums(terms, sums[row])
        for row, form in enumerate(self._forms(list(range(size))), start=3):
            for market in range(size):
                without, added = sums[row, : 2**market], sums[row, 2**market : 2 ** (market + 1)]
                added[0] = form[market, market]
                _subset_sums(2 * form[market, :market], added)
                added += without
        return self._moments(sums)

    def _moments(self, sums: Floats) -> Moments:
        """Turn the seven rows of sums into `Moments`, overwriting them to save memory."""
        margin, fixed, demand, sd_demand, sd_a, sd_b, rho = sums
        economics, (stock, unknown) = self.forecast.economics, stock_of(self.forecast)
        margin -= fixed + economics.overhead
        if stock or unknown:
            # Stock is demand that is met already, in a market that pays just the unit cost.
            demand -= stock
            over, under = economics.overage, economics.underage
            sums[3:] += unknown**2 * np.array([[1], [over**2], [under**2], [-over * under]])
        np.sqrt(np.maximum(sums[3:6], 0, out=sums[3:6]), out=sums[3:6])
        np.maximum(sums[4:6], self.forecast.tolerance / 100, out=sums[4:6])
        np.clip(rho / (sd_a * sd_b), -1, 1, out=rho)
        figures = margin, demand, sd_demand, sd_a, sd_b, rho
        return Moments(economics, self.forecast.tolerance, *figures, has_stock=stock > 0)


def _subset_sums(terms: Floats, out: Floats) -> None:
    """Fill `out` with its first entry plus the sum of each subset of the terms."""
    for position, term in enumerate(terms):
        np.add(out[: 2**position], term, out=out[2**position : 2 ** (position + 1)])


def bits(positions: int | list[int] | range, size: int) -> Flags:
    """Return the selections that these integers stand for: bit i says that market i is served."""
    return np.asarray((np.asarray(positions)[..., None] >> np.arange(size)) & 1, dtype=bool)


def selections_with(required: Flags) -> Flags:
    """Return every selection that serves the required markets, one to a row."""
    optional = int(np.count_nonzero(~required))
    selections = np.tile(required, (2**optional, 1))
    selections[:, ~required] = bits(range(2**optional), optional)
    return selections
