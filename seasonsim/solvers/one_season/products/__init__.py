"""One season of several products, which share markets, overhead and a budget.

A selection here has a flag for each market. A product's level is its stock plus its order. For
given markets, profit is a sum over products, each of which depends only on its own level.
`solving.solve_mix` solves one firm in full, and `repertoire` gives a whole block its plans.
"""
