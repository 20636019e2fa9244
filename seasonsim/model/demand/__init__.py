"""The distribution of the markets' demand, and the random numbers that draw it."""
