"""The report of `what_if`."""
