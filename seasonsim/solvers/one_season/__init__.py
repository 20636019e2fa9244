"""The markets and the order for one season: most profit, least risk, or between."""
