"""A scenario's record of its last fit: how the sales were read, and what was fitted."""

from base64 import b32encode
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from hashlib import blake2b
from typing import Any, TypeAlias

import numpy as np
from pydantic import ConfigDict

from seasonsim.model.settings.market import OWN_DEMAND, PARAMETERS
from seasonsim.model.settings.sections import Demand, Doubt
from seasonsim.model.settings.validation import Settings

ROW_FIGURES = ("distribution", *PARAMETERS, *OWN_DEMAND)
SHARED_FIGURES = {
    "demand": tuple(key for key in Demand.model_fields if key not in ("as_of", "correlation")),
    "doubt": tuple(Doubt.model_fields),
}
# What is recorded of a figure that the user has taken over, and so no value ever matches.
USERS = object()
# A digest has so many letters for a figure's place and for its value, and a line so many digests.
_PLACE, _VALUE, _A_LINE = 7, 5, 7

# A row's label or a section's name, and a key.
Place: TypeAlias = tuple[str, str]


class FitRecord(Settings):
    """What `fit` keeps under [fit]. Its other keys are the options that it was given, or settled.

    Attributes
    ----------
    file, headings
        The name of the sales, and those of their headings that are not periods.
    date_order, decimal_mark
        What the sales showed of their form, which a short export may leave open.
    seasons
        How many the sales held.
    digests
        Of each figure that was fitted, by which `update` tells those that the user has changed.
    """

    model_config = ConfigDict(extra="allow")

    file: Any = None
    headings: tuple[str, ...] | None = None
    date_order: str | None = None
    decimal_mark: str | None = None
    seasons: int | None = None
    digests: tuple[str, ...] | None = None

    @property
    def options(self) -> dict[str, Any]:
        """The keywords of `fit` that say how to read the sales, and how to fit them."""
        return dict(self.model_extra or {})

    @cached_property
    def _digests(self) -> dict[str, str]:
        return {
            each[:_PLACE]: each[_PLACE:] for line in self.digests or () for each in line.split()
        }

    def has(self, place: Place) -> bool:
        """Whether the fit gave a figure."""
        return _digest(place, _PLACE) in self._digests

    def is_changed(self, place: Place, value: object) -> bool:
        """Whether a figure, which is None if it is not given, is other than the fit left it."""
        recorded = self._digests.get(_digest(place, _PLACE))
        return recorded != (None if value is None else _digest(value, _VALUE))

    def digests_renamed(self, labels: Mapping[str, str]) -> list[str]:
        """Return the digests once some rows have new labels, by their old."""
        places = {
            _digest((was, key), _PLACE): _digest((now, key), _PLACE)
            for was, now in labels.items()
            if was != now
            for key in ROW_FIGURES
        }
        return [
            " ".join(places.get(x[:_PLACE], x[:_PLACE]) + x[_PLACE:] for x in line.split())
            for line in self.digests or ()
        ]


def digests_of(figures: Iterable[tuple[Place, object]]) -> list[str]:
    """Return the lines that record some figures."""
    each = [
        _digest(place, _PLACE) + _digest("the user's" if value is USERS else value, _VALUE)
        for place, value in figures
        if value is not None
    ]
    return [" ".join(each[at : at + _A_LINE]) for at in range(0, len(each), _A_LINE)]


def _digest(value: object, letters: int) -> str:
    data = blake2b(_text(value).encode(errors="surrogatepass"), digest_size=5).digest()
    return b32encode(data).decode().lower()[:letters]


def _text(value: Any) -> str:
    """Return text that is the same once a spreadsheet has saved the figure again."""
    if isinstance(value, np.ndarray):
        return blake2b((value + 0.0).astype("<f8").tobytes()).hexdigest()
    if isinstance(value, list | tuple):
        return repr([*map(_text, value)])
    return value if isinstance(value, str) else f"{float(value) + 0:.7g}"


def shared_figures(sections: Mapping[str, Mapping[str, Any]]) -> Iterator[tuple[Place, Any]]:
    """Yield the figures of demand and doubt but for the correlation, with None for a default."""
    for section, keys in SHARED_FIGURES.items():
        for key in keys:
            value = sections[section].get(key)
            yield (section, key), None if value in (0, (1.0,), [1.0]) else value


def correlation_figure(markets: Sequence[str], matrix: Any) -> tuple[Place, Any]:
    """Return a matrix as a figure, whose place is its markets in any order."""
    order = np.argsort(markets)
    return ("demand", repr(sorted(markets))), np.round(np.asarray(matrix)[np.ix_(order, order)], 6)
