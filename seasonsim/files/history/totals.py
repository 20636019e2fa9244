"""Markets that are really totals of others, and would be counted twice."""

from collections.abc import Callable, Collection, Sequence

import numpy as np
from scipy.optimize import nnls

from seasonsim.files.tables.headings import is_subtotal, may_be_total
from seasonsim.model.arrays import Floats
from seasonsim.model.text import listing

_PERIODS_COMPARED = 200
_MOST_PARTS = 150
_MOST_SUSPECTS = 60
# Published totals are rounded, and often revised apart from their parts.
_ROUNDING = 0.005


def find_totals(
    names: Sequence[str],
    units: Floats,
    keep: Collection[str],
    is_sure: Callable[[str, Sequence[str]], bool] = is_subtotal,
) -> tuple[list[str], list[tuple[str, str]], list[str]]:
    """Return the markets to leave out as totals; and others that may be, each with a warning.

    Last come any that make up the table's total by themselves, although there are other markets.
    `is_sure` says whether a name alone shows a total.
    """
    likely = [row for row, name in enumerate(names) if may_be_total(name) and name not in keep]
    plain = [row for row in range(len(names)) if row not in likely]
    if not plain:
        return [], [], []
    recent = units[:, np.isfinite(units).any(axis=0)][:, -_PERIODS_COMPARED:]
    sizes = np.nansum(recent, axis=1)
    unsure = [row for row in range(len(names)) if row in plain or not is_sure(names[row], names)]
    totals, suspects, upper = [], [], list[str]()
    for row in likely:
        name, parts = names[row], _parts(recent, row, unsure)
        everything = np.nansum(recent[plain][:, np.isfinite(recent[row])])
        covers_all = len(plain) > 1 and sizes[row] >= (1 - _ROUNDING) * everything > 0
        if not (is_sure(name, names) or parts or covers_all):
            suspects.append((name, f"kept {name!r}, which is named like a total"))
            continue
        totals.append(name)
        # The only total in a table should hold everything. If some markets fill it, the rest
        # lie inside those.
        if parts and len(likely) == 1 and not covers_all:
            upper = [names[part] for part in parts]
    for row in sorted(plain, key=lambda row: -sizes[row])[:_MOST_SUSPECTS]:
        if names[row] in keep or not (parts := _parts(recent, row, plain)):
            continue
        if _is_beyond_chance(recent[row], recent[parts]):
            totals.append(names[row])
            continue
        doubt = f"{names[row]!r} looks like the sum of {listing(names[part] for part in parts)}"
        suspects.append((names[row], doubt))
    # Sums that were found by their figures leave no doubt about which level to keep.
    return totals, suspects, [] if {*upper} & {*totals, *keep} else upper


def _is_beyond_chance(total: Floats, parts: Floats) -> bool:
    """Whether parts add up to a total for long enough, and in shares that vary, to settle it."""
    seen = total > 0
    shares = np.nan_to_num(parts[:, seen]) / total[seen]
    errors = np.abs(shares.sum(axis=0) - 1)
    return bool(seen.sum() >= 6 and shares.std(axis=1).max() > max(10 * errors.mean(), _ROUNDING))


def _parts(units: Floats, row: int, among: Sequence[int]) -> list[int]:
    """Return two or more markets that add up to one in every period, if there are such."""
    seen = np.isfinite(units[row])
    total, values = units[row, seen], np.nan_to_num(units[:, seen])
    if np.count_nonzero(total) < 3:
        return []
    slack = _ROUNDING * np.abs(total) + 1e-9
    fitting = (values <= total + slack).all(axis=1) & values.any(axis=1)
    smaller = [other for other in among if other != row and fitting[other]]
    if len(smaller) > 1 and (np.abs(values[smaller].sum(axis=0) - total) <= slack).all():
        return smaller if np.ptp(total) or len(smaller) >= len(among) - 1 else []
    # With few periods, or totals that hardly move, some subset would match by chance.
    if len(smaller) < 3 or len(total) < 6 or total.std() < 10 * slack.mean():
        return []
    smaller = sorted(sorted(smaller, key=lambda other: -values[other].sum())[:_MOST_PARTS])
    try:
        weights = nnls(values[smaller].T / total.max(), total / total.max())[0]
    except (RuntimeError, np.linalg.LinAlgError):
        return []
    parts = [other for other, weight in zip(smaller, weights, strict=True) if weight > 0.5]
    errors = np.abs(values[parts].sum(axis=0) - total)
    is_sum = len(parts) > 1 and np.mean(errors <= slack) >= 0.9
    # A small market must not pass as a part of a large one that merely resembles another.
    return parts if is_sum and errors.mean() < 0.1 * np.sort(values[parts].mean(axis=1))[-2] else []
