"""The questions that users ask, their statistics, and the spreading of work."""
