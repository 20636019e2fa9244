"""One season for thousands of firms at once, each with a forecast of its own.

A full solve takes milliseconds, and a run has a million firm-seasons. Here each step is an array
operation over all the firms, and nothing is proven.
"""
