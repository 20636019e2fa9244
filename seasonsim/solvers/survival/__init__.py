"""Survival to the horizon, by recursion over headroom and the loss streak."""
