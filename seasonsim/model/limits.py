"""The documented limits on the size of inputs. Anything larger is refused before work starts."""

MAX_MARKETS = 1_000
MAX_SEASONS = 1_000
MAX_REPLICATIONS = 10_000_000
MAX_FILE_BYTES = 200_000_000
MAX_SWEEP_CELLS = 1_000
MAX_DAYS = 36_500
MAX_LEAD_SEASONS = 100
# The invoices, running costs and named cash flows of one future.
MAX_PAYMENTS = 250_000
# The largest number that a user may give. The product of two, squared for a variance, still fits
# easily in a float.
MAX_MAGNITUDE = 1e18
# The most by which growth and pattern may multiply or divide demand over the horizon.
MAX_DEMAND_SCALE = 1e12
# Where every season keeps a matrix of its own: markets squared times seasons. That is about 1 GB.
MAX_CORRELATIONS = 60_000_000
