"""The report of `plan`."""
