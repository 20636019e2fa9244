"""The report of `reserve`."""
