"""A tuning, for the terminal and as a page."""
