"""Running arms over many replications, here or on other processes."""
