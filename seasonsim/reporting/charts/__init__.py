"""Each chart: its finding in words, its key, and how to draw it on an Axes."""
