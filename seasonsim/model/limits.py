"""The documented limits on the size of inputs. Anything larger is refused before work starts."""

from math import isqrt

MAX_MARKETS = 1_000
MAX_PRODUCTS = 2_000
# With several products, each market has a row for each that it buys.
MAX_MARKET_ROWS = 5_000
MAX_SEASONS = 1_000
MAX_REPLICATIONS = 10_000_000
MAX_FILE_BYTES = 200_000_000
MAX_SWEEP_CELLS = 1_000
# Policies times replications, in a table of futures. Saving so many takes about 2 GB.
MAX_KEPT_FUTURES = 1_000_000
# The draws of a forecast, times its rows.
MAX_SAMPLED = 100_000_000
MAX_TUNED_PARAMETERS, MAX_TUNING_RUNS = 50, 100_000
MAX_DAYS = 36_500
MAX_LEAD_SEASONS = 100
# A firm's open orders and balances, together.
MAX_OPEN_ITEMS = 10_000
# The invoices, running costs and named cash flows of one future.
MAX_PAYMENTS = 250_000
# The largest number that a user may give. The product of two, squared for a variance, still fits
# easily in a float.
MAX_MAGNITUDE = 1e18
# The most by which growth and pattern may multiply or divide demand over the horizon.
MAX_DEMAND_SCALE = 1e12
# Where every season keeps a matrix of its own, their entries in all. That is about 1 GB.
MAX_CORRELATIONS = 60_000_000
# How far ahead a fitted scenario looks.
FITTED_SEASONS = 20


def most_seasons_learning(rows: int) -> int:
    """Return for how long a firm can be followed that is unsure of the level in so many rows."""
    # Each row's error rests on no more factors than there are seasons, or rows.
    return max(isqrt(MAX_CORRELATIONS // rows), MAX_CORRELATIONS // rows**2)
