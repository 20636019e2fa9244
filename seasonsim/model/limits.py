"""The stated limits. Input past them is refused at once."""

MAX_MARKETS = 1_000
MAX_SEASONS = 1_000
MAX_REPLICATIONS = 10_000_000
MAX_FILE_BYTES = 200_000_000
MAX_SWEEP_CELLS = 1_000
MAX_DAYS = 36_500
# Products of two such figures, squared for a variance, stay far inside the range of a float.
MAX_MAGNITUDE = 1e18
MAX_DEMAND_SCALE = 1e12
