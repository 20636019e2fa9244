"""Choosing the markets and the order for one season: the problems of SNP, RA and RM.

A selection is a boolean array that says which markets are served. P is the critical profit, Q the
order, and risk is Pr(profit < P). `solving.solve` is the way in.
"""
