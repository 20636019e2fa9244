"""Estimating demand from a history of sales."""
